<?xml version="1.0" encoding="UTF-8"?>
<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <modelIdentification>
    <name>Beer game</name>
    <type>FOM</type>
  </modelIdentification>
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Order</name>
        <transportation>HLAreliable</transportation>
        <order>TimeStamp</order>
        <parameter>
          <name>Cases</name>
          <dataType>HLAinteger32BE</dataType>
        </parameter>
      </interactionClass>
      <interactionClass>
        <name>Shipment</name>
        <transportation>HLAreliable</transportation>
        <order>TimeStamp</order>
        <parameter>
          <name>Cases</name>
          <dataType>HLAinteger32BE</dataType>
        </parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
</objectModel>
