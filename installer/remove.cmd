@echo off
rem Removes the xlmort add-in and its engine for this user. It works even if Python has gone.
setlocal EnableExtensions DisableDelayedExpansion
set "XLMORT_HOME=%LOCALAPPDATA%\xlmort"
set "ADDIN=%APPDATA%\Microsoft\Excel\XLSTART\xlmort.xlam"
if not defined LOCALAPPDATA goto failed
cd /d "%SystemRoot%"

if exist "%ADDIN%" del /f /q "%ADDIN%" >nul 2>nul
if exist "%ADDIN%" goto failed
if exist "%XLMORT_HOME%\engine.new" rmdir /s /q "%XLMORT_HOME%\engine.new"
if exist "%XLMORT_HOME%\engine.old" rmdir /s /q "%XLMORT_HOME%\engine.old"
if exist "%XLMORT_HOME%\engine" rmdir /s /q "%XLMORT_HOME%\engine"
if exist "%XLMORT_HOME%\engine" goto failed
echo Removed the add-in and its engine. Your workbooks are untouched.
if not defined XLMORT_NO_PAUSE pause

rem This may be the copy that is being deleted, so the rest is one block, which is read before it runs.
(
    del /q "%XLMORT_HOME%\install.lock" "%XLMORT_HOME%\doctor.cmd" "%XLMORT_HOME%\remove.cmd" >nul 2>nul
    rmdir "%XLMORT_HOME%" >nul 2>nul
    exit /b 0
)

:failed
echo xlmort is in use. Save your work, close every Excel window, and run this again.
if not defined XLMORT_NO_PAUSE pause
exit /b 1
