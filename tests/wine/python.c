/* python.exe and pythonw.exe: CPython's own are no more than this. */
#include <windows.h>

int wmain(int count, wchar_t **arguments) {
    int (*run)(int, wchar_t **) = (void *)GetProcAddress(LoadLibraryW(L"python311.dll"), "Py_Main");
    return run(count, arguments);
}
