<objectModel xmlns="http://standards.ieee.org/IEEE1516-2010">
  <interactions>
    <interactionClass>
      <name>HLAinteractionRoot</name>
      <interactionClass>
        <name>Job</name>
        <order>TimeStamp</order>
        <parameter><name>Born</name><dataType>HLAfloat64BE</dataType></parameter>
      </interactionClass>
    </interactionClass>
  </interactions>
</objectModel>
