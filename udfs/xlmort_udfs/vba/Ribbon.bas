Attribute VB_Name = "Ribbon"
' The ribbon's one callback. Excel's state is saved and restored here, so it survives even the engine's death.
Option Explicit

' A control's tag is its action, then a colon and the action's subject if it has one.
Public Sub XlmortButton(control As Object)
    Dim parts As Variant, reply As Variant, answer As Long
    parts = Split(control.Tag & ":", ":")
    reply = Perform(CStr(parts(0)), CStr(parts(1)))
    If reply(0) = "ask" Then
        answer = MsgBox(reply(1), vbQuestion + vbYesNoCancel + vbDefaultButton2, "xlmort")
        If answer = vbCancel Then Exit Sub
        reply = Perform(CStr(parts(0)), IIf(answer = vbYes, "yes", "no"))
    End If
    Tell CStr(reply(0)), CStr(reply(1))
End Sub

Private Function Perform(ByVal action As String, ByVal subject As String) As Variant
    Dim reply As Variant
    Dim alerts As Boolean, drawing As Boolean, events As Boolean
    Dim status As Variant, pointer As Long, cancelKey As Long
    alerts = Application.DisplayAlerts
    drawing = Application.ScreenUpdating
    events = Application.EnableEvents
    status = Application.StatusBar
    pointer = Application.Cursor
    cancelKey = Application.EnableCancelKey

    On Error Resume Next
    ' The engine watches for Esc and stops cleanly. Left to VBA, Esc would skip the lines that restore Excel.
    Application.EnableCancelKey = xlDisabled
    Application.DisplayAlerts = False
    Application.EnableEvents = False
    Application.Cursor = xlWait
    Application.StatusBar = "xlmort: starting"
    Err.Clear
    reply = XlmortAction(action, Array(Application, subject))
    If Err.Number <> 0 Then reply = Array("failed", Err.Description)

    Application.StatusBar = Restored(status)
    Application.Cursor = pointer
    Application.EnableEvents = events
    Application.ScreenUpdating = drawing
    Application.DisplayAlerts = alerts
    Application.EnableCancelKey = cancelKey
    On Error GoTo 0
    Perform = Array(reply(LBound(reply)), reply(LBound(reply) + 1))
End Function

' False gives the status bar back to Excel. Some versions read that state out as the text "FALSE".
Private Function Restored(ByVal status As Variant) As Variant
    Restored = status
    If UCase$(CStr(status)) = UCase$(CStr(False)) Then Restored = False
End Function

Private Sub Tell(ByVal outcome As String, ByVal message As String)
    ' A message box shows about 1,024 characters.
    If Len(message) > 1000 Then message = Left$(message, 1000) & "..."
    If outcome <> "done" Then
        MsgBox message, vbExclamation, "xlmort"
    ElseIf Len(message) > 0 Then
        MsgBox message, vbInformation, "xlmort"
    End If
End Sub
