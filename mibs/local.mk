mibdir = $(pkgdatadir)/mibs
dist_mib_DATA = mibs/CLNS-MIB mibs/HEMPD-MIB
basemibdir = $(mibdir)/base
dist_basemib_DATA = mibs/base/RFC-1212 mibs/base/RFC1155-SMI mibs/base/SNMPv2-CONF \
	mibs/base/SNMPv2-SMI mibs/base/SNMPv2-TC

# Run it after changing a declaration. tests/test_mibs.py fails until then.
.PHONY: update-mibs
update-mibs: agent/snmp/mibgen$(EXEEXT)
	for module in $(dist_mib_DATA); do \
		agent/snmp/mibgen $${module#mibs/} >mib.tmp && mv mib.tmp $(srcdir)/$$module || exit; \
	done
