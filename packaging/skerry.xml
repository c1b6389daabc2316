<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-skerry">
    <comment>Skerry project</comment>
    <sub-class-of type="application/json"/>
    <icon name="skerry"/>
    <glob pattern="*.skerry"/>
  </mime-type>
</mime-info>
