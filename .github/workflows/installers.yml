name: Installers

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Build, install and test on Linux
        if: runner.os == 'Linux'
        run: |
          ./run package
          sudo apt-get install -y ./dist/*.deb xvfb
          xvfb-run -a skerry selftest

      - name: Build, install and test on Windows
        if: runner.os == 'Windows'
        run: |
          choco install nsis -y
          $env:PATH += ";${env:ProgramFiles(x86)}\NSIS"
          python packaging/build.py
          Start-Process -Wait (Get-Item dist\*-setup.exe) /S
          & "$env:LOCALAPPDATA\Programs\Skerry\skerry.exe" selftest

      - name: Build, mount and test on macOS
        if: runner.os == 'macOS'
        run: |
          python packaging/build.py
          hdiutil attach dist/*.dmg
          /Volumes/Skerry/Skerry.app/Contents/MacOS/skerry selftest

      - uses: actions/upload-artifact@v4
        with:
          name: skerry-${{ runner.os }}
          path: dist/*
