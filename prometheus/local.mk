prometheusdir = $(pkgdatadir)/prometheus
dist_prometheus_DATA = prometheus/dashboard.json prometheus/prometheus-http.yml \
	prometheus/prometheus.yml prometheus/rules.yml prometheus/snmp.yml
prometheus_DATA = prometheus/snmp-0.23.yml
EXTRA_DIST += prometheus/split-auth.awk
CLEANFILES += prometheus/snmp-0.23.yml

prometheus/snmp-0.23.yml: prometheus/split-auth.awk prometheus/snmp.yml
	$(AM_V_GEN)$(MKDIR_P) prometheus && $(AWK) -f $^ >$@.tmp && mv $@.tmp $@
