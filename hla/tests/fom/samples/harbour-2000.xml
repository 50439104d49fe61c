<?xml version="1.0"?>
<!DOCTYPE objectModel SYSTEM "absent.dtd" [<!ENTITY ordered "TimeStamp">]>
<objectModel name="Harbour">
  <objects>
    <objectClass name="Ship">
      <attribute name="Position" transportation="HLAbestEffort" order="Receive" space="Sea"/>
      <objectClass name="Ferry">
        <attribute name="Café" transportation="HLAreliable" order="&ordered;" dimensions="NA"/>
      </objectClass>
    </objectClass>
  </objects>
  <interactions>
    <interactionClass name="Hail" transportation="HLAreliable" order="Receive">
      <parameter name="Cargo"/>
    </interactionClass>
  </interactions>
  <routingSpace name="Sea">
    <dimension name="East"/>
    <dimension name="North"/>
  </routingSpace>
</objectModel>
