name: Tests and installers

on:
  workflow_dispatch:
  pull_request:
  push:
    branches: [main]
    tags: ["v*"]

permissions:
  contents: read

defaults:
  run:
    shell: bash # on Windows too: PowerShell goes on after a program fails

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - name: Keep line ends, since tests compare files byte for byte
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Lint and test on Linux
        if: runner.os == 'Linux'
        run: ./run test

      - name: Test on Windows and macOS
        if: runner.os != 'Linux'
        run: |
          python -m pip install -c constraints.txt -e ".[test,cluster]"
          python -c "from skerry.core.precompiling import compile_all; compile_all()"
          python -m pytest -q -n 2 --dist loadfile

  installers:
    if: github.event_name == 'workflow_dispatch' || github.ref_type == 'tag'
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"

      - name: Build, install and start on Linux
        if: runner.os == 'Linux'
        run: |
          ./run package
          sudo apt-get update
          sudo apt-get install -y ./dist/*.deb xvfb xdotool
          xvfb-run -a skerry selftest
          skerry examples meadows
          xvfb-run -a sh -c 'skerry meadows.skerry & timeout 120 xdotool search --sync --name meadows'

      - name: Build on Windows
        if: runner.os == 'Windows'
        run: |
          choco install nsis -y --no-progress
          PATH="$PATH:/c/Program Files (x86)/NSIS" python packaging/build.py

      # Only Start-Process waits for a windowed program, so each status is checked by hand.
      - name: Install and start on Windows
        if: runner.os == 'Windows'
        shell: pwsh
        run: |
          function Invoke-Checked($program, $arguments) {
            $status = (Start-Process $program -ArgumentList $arguments -NoNewWindow -Wait -PassThru).ExitCode
            if ($status -ne 0) { throw "$program $arguments ended with status $status" }
          }
          $folder = "$env:LOCALAPPDATA\Programs\Skerry"
          Invoke-Checked (Get-Item dist\*-setup.exe).FullName /S
          Invoke-Checked "$folder\skerry.exe" selftest
          Invoke-Checked "$folder\skerry-window.exe" selftest
          Invoke-Checked "$folder\skerry.exe" "examples meadows"
          $window = Start-Process "$folder\skerry-window.exe" -ArgumentList meadows.skerry -PassThru
          $deadline = (Get-Date).AddSeconds(120)
          while ($window.MainWindowTitle -notlike "*meadows*") {
            if ($window.HasExited -or (Get-Date) -gt $deadline) { throw "The window did not open the project" }
            Start-Sleep 1
            $window.Refresh()
          }
          Stop-Process $window

      - name: Build, mount and start on macOS
        if: runner.os == 'macOS'
        run: |
          python packaging/build.py
          hdiutil attach dist/*.dmg
          app=/Volumes/Skerry/Skerry.app
          "$app/Contents/MacOS/skerry" selftest
          "$app/Contents/MacOS/skerry" examples meadows
          open -a "$app" meadows.skerry
          sleep 30
          pgrep -f "^$app/Contents/MacOS/skerry"

      - uses: actions/upload-artifact@v4
        with:
          name: skerry-${{ runner.os }}
          path: dist/*
          if-no-files-found: error
