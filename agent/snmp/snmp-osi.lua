-- Lets Wireshark decode SNMP over OSI. It knows CLTP and SNMP, but not that one carries the other.
-- Usage: tshark -X lua_script:snmp-osi.lua -o clnp.always_decode_transport:TRUE

local SEQUENCE = 0x30
local snmp = Dissector.get("snmp")

Proto("snmposi", "SNMP over OSI"):register_heuristic("cltp", function(message, info, tree)
    return message:len() > 0 and message(0, 1):uint() == SEQUENCE
        and snmp:call(message, info, tree) > 0
end)
