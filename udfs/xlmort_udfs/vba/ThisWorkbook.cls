' Excel refuses to describe a function unless some workbook is visible, and none is while it starts.
' So the descriptions wait for the first workbook.
Option Explicit

Private WithEvents host As Application

Private Sub Workbook_Open()
    If Not XlmortDescribe() Then Set host = Application
End Sub

Private Sub host_WorkbookActivate(ByVal Wb As Workbook)
    If XlmortDescribe() Then Set host = Nothing
End Sub
