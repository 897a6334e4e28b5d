prometheusdir = $(pkgdatadir)/prometheus
dist_prometheus_DATA = prometheus/prometheus.yml prometheus/rules.yml prometheus/snmp.yml
