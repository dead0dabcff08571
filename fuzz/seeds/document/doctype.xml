<?xml version="1.0" encoding="ISO-8859-1" standalone="yes"?>
<!DOCTYPE order [
  <!ELEMENT order (line | note)*>
  <!ENTITY shop "the <b>&#x53;hop</b>">
  <!ENTITY % part "<!ENTITY unit 'kg'>"> %part;
  <!ENTITY far SYSTEM "far.xml">
  <!NOTATION gif PUBLIC "gif">
  <!ATTLIST line unit NMTOKENS "g" kind (a | b) #IMPLIED id ID #REQUIRED xmlns:q CDATA #FIXED "urn:q">
  <?note text?><!-- comment -->
]>
<order><line id=" a " q:k="1">&shop;</line></order>
