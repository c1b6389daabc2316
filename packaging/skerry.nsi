; The Windows installer. It installs for the present user, so it needs no administrator.
; build.py defines VERSION, FOLDER, ICON and OUTPUT.
Unicode true
!include MUI2.nsh
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Skerry"
!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"

Name "Skerry ${VERSION}"
OutFile "${OUTPUT}"
InstallDir "$LOCALAPPDATA\Programs\Skerry"
RequestExecutionLevel user
SetCompressor /SOLID lzma

!insertmacro MUI_PAGE_LICENSE "${FOLDER}/LICENSE"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

Section
  RMDir /r "$INSTDIR\_internal" ; an older version's libraries
  SetOutPath "$INSTDIR"
  File /r "${FOLDER}\*"
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\Skerry.lnk" "$INSTDIR\skerry-window.exe"
  WriteRegStr HKCU "Software\Classes\.skerry" "" "Skerry.Project"
  WriteRegStr HKCU "Software\Classes\Skerry.Project" "" "Skerry project"
  WriteRegStr HKCU "Software\Classes\Skerry.Project\DefaultIcon" "" "$INSTDIR\skerry-window.exe,0"
  WriteRegStr HKCU "Software\Classes\Skerry.Project\shell\open\command" "" '"$INSTDIR\skerry-window.exe" "%1"'
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayName "Skerry"
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
SectionEnd

Section Uninstall
  RMDir /r "$INSTDIR\_internal"
  Delete "$INSTDIR\skerry.exe"
  Delete "$INSTDIR\skerry-window.exe"
  Delete "$INSTDIR\LICENSE"
  Delete "$INSTDIR\THIRD-PARTY-NOTICES.txt"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Skerry.lnk"
  DeleteRegKey HKCU "Software\Classes\.skerry"
  DeleteRegKey HKCU "Software\Classes\Skerry.Project"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
SectionEnd
