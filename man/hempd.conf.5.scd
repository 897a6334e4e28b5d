hempd.conf(5)

# NAME

hempd.conf - configuration of hempd
