# Rewrites snmp.yml for snmp_exporter 0.23 and later. Each module goes under "modules", and its
# "version" and "auth" become an entry of the same name under "auths".

/^[^ #]/ { auths = auths "  " $0 "\n" }
auths == "" { next }  # the opening comment
/^  [^ ]/ { in_auth = $1 == "auth:" }
/^  version:/ { auths = auths "  " $0 "\n"; next }
in_auth && /^    / { auths = auths $0 "\n" }
in_auth { next }
{ modules = modules ($0 == "" ? "" : "  ") $0 "\n" }

END {
    print "# The module \"hempd\" for snmp_exporter 0.23 and later. Made from snmp.yml.\n"
    printf "auths:\n%s\nmodules:\n%s", auths, modules
}
