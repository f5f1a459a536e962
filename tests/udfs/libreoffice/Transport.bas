' In place of the xlwings DLL: hand the call to relay.py, which LibreOffice runs.
Public Function XlmortCall(name As String, arguments As Variant) As Variant
    Dim provider As Object, relay As Object
    Set provider = CreateUnoService("com.sun.star.script.provider.MasterScriptProviderFactory").createScriptProvider("")
    Set relay = provider.getScript("vnd.sun.star.script:relay.py$calculate?language=Python&location=user")
    XlmortCall = relay.invoke(Array(name, arguments), Array(), Array())
End Function

Public Function XlmortAction(name As String, arguments As Variant) As Variant
    Err.Raise 1825, "xlmort", "LibreOffice has no ribbon."
End Function
