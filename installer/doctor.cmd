@echo off
rem Looks for the common reasons why the xlmort add-in does not work. It changes nothing.
setlocal EnableExtensions DisableDelayedExpansion
set "PYTHON=%LOCALAPPDATA%\xlmort\engine\Scripts\python.exe"
set "RESULT=1"
if not exist "%PYTHON%" goto absent
"%PYTHON%" -I -c "pass"
if not "%ERRORLEVEL%"=="0" goto broken
"%PYTHON%" -I -c "import xlmort_installer.cli, xlmort_installer.doctor"
if not "%ERRORLEVEL%"=="0" goto damaged
"%PYTHON%" -I -X utf8 -m xlmort_installer.cli doctor
set "RESULT=%ERRORLEVEL%"
goto finish

:absent
echo The xlmort engine is not installed for this user. Mend: run install.cmd.
goto finish

:broken
echo The engine's Python does not run: it has been uninstalled or moved, or a policy blocks it.
echo Mend: close Excel and run install.cmd. If that fails too, ask IT to allow this program:
echo "%PYTHON%"
goto finish

:damaged
echo The engine's libraries are damaged, as shown above. Mend: close Excel and run install.cmd.

:finish
if not defined XLMORT_NO_PAUSE pause
exit /b %RESULT%
