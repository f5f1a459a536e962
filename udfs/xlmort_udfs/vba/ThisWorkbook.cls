Option Explicit

Private Sub Workbook_Open()
    XlmortRegister
End Sub
