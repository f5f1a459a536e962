/* The python.exe of a virtual environment. As on Windows, it runs the interpreter that pyvenv.cfg names
   as a second process, in a job that ends with this one. */
#include <stdio.h>
#include <string.h>
#include <windows.h>

int wmain(void) {
    static wchar_t self[4096], path[4096], home[4096];
    char line[4096];
    GetModuleFileNameW(NULL, self, 4096);
    wchar_t *name = wcsrchr(self, L'\\');
    wcsncpy(path, self, name - self);
    FILE *config = _wfopen(wcscat(path, L"\\..\\pyvenv.cfg"), L"r");
    while (config && fgets(line, sizeof line, config))
        if (!strncmp(line, "home = ", 7))
            MultiByteToWideChar(CP_UTF8, 0, line + 7, strcspn(line + 7, "\r\n"), home, 4096);
    if (config) fclose(config);

    HANDLE job = CreateJobObjectW(NULL, NULL);
    JOBOBJECT_EXTENDED_LIMIT_INFORMATION limits = {0};
    limits.BasicLimitInformation.LimitFlags = JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE | JOB_OBJECT_LIMIT_SILENT_BREAKAWAY_OK;
    SetInformationJobObject(job, JobObjectExtendedLimitInformation, &limits, sizeof limits);

    STARTUPINFOW startup;
    PROCESS_INFORMATION child;
    DWORD code;
    GetStartupInfoW(&startup);
    SetEnvironmentVariableW(L"__PYVENV_LAUNCHER__", self);
    if (!CreateProcessW(wcscat(home, name), GetCommandLineW(), NULL, NULL, TRUE, 0, NULL, NULL, &startup, &child))
        return 103;
    AssignProcessToJobObject(job, child.hProcess);
    WaitForSingleObject(child.hProcess, INFINITE);
    GetExitCodeProcess(child.hProcess, &code);
    return code;
}
