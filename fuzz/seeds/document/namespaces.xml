<s:Envelope xmlns:s="urn:s" xmlns="urn:d" s:k='1&#10;2'>
  <Body xml:space="preserve"> <a xmlns="">&lt;&#123;<![CDATA[]]]]>&gt;</a> <?pi x?><!-- c --></Body>
</s:Envelope>
