<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <objects>
    <objectClass>
      <name>HLAobjectRoot</name>
      <objectClass>
        <name>Truck</name>
        <directedInteraction><name>Signal</name></directedInteraction>
        <attribute><name>Fuel</name><order>Receive</order></attribute>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Signal</name>
        <order>TimeStamp</order>
        <parameter><name>Number</name></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
</objectModel>
