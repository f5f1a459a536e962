/* A DLL of Windows 10 that wine 8 lacks. Extensions written in Rust, such as calamine, take random bytes from it. */
#include <windows.h>
#include <ntsecapi.h>

__declspec(dllexport) BOOL WINAPI ProcessPrng(BYTE *data, SIZE_T size) { return RtlGenRandom(data, size); }
