zabbixdir = $(pkgdatadir)/zabbix
dist_zabbix_DATA = zabbix/hempd.yaml
