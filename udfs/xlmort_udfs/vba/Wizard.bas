Option Explicit
Option Private Module

' Puts the functions' help in the Insert Function dialog, and says whether Excel took it.
' The functions work without it.
Public Function XlmortDescribe() As Boolean
    On Error GoTo Refused
    If Application.ActiveWorkbook Is Nothing Then Exit Function
    DescribeAll
    XlmortDescribe = True
Refused:
    ThisWorkbook.Saved = True
End Function

Private Sub Describe(ByVal macro As String, ByVal group As String, ByVal summary As String, ByVal hints As Variant)
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & macro, Description:=summary, _
                             Category:=group, ArgumentDescriptions:=hints
End Sub
