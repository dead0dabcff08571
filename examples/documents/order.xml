<?xml version="1.0" encoding="UTF-8"?>
<order xmlns="urn:example:shop" id="7">
  <customer>Café Noël &amp; Co</customer>
  <line qty="3" price="9.50">beeswax candle</line>
  <line qty="12" price="0.10">wick</line>
</order>
