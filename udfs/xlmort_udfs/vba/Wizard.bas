Option Explicit
Option Private Module

' Puts the functions' help in Excel's Insert Function dialog. The functions work without it.
Public Sub XlmortRegister()
    Dim scratch As Object, drawing As Boolean
    On Error Resume Next
    drawing = Application.ScreenUpdating
    Application.ScreenUpdating = False
    ' MacroOptions fails unless some workbook is visible, and none is while Excel starts.
    If Application.ActiveWorkbook Is Nothing Then Set scratch = Application.Workbooks.Add
    DescribeAll
    If Not scratch Is Nothing Then scratch.Close False
    ThisWorkbook.Saved = True
    Application.ScreenUpdating = drawing
End Sub

Private Sub Describe(ByVal macro As String, ByVal group As String, ByVal summary As String, ByVal hints As Variant)
    On Error Resume Next
    Application.MacroOptions Macro:="'" & ThisWorkbook.Name & "'!" & macro, Description:=summary, _
                             Category:=group, ArgumentDescriptions:=hints
End Sub
