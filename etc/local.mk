EXTRA_DIST += etc/hempd.conf.in etc/hempd.service.in
CLEANFILES += etc/hempd.conf etc/hempd.service
systemdunit_DATA = etc/hempd.service
pkgdata_DATA = etc/hempd.conf

etc/%: etc/%.in Makefile
	$(AM_V_GEN)$(MKDIR_P) etc && $(SUBSTITUTE) $< >$@

# An operator's configuration is never overwritten, nor removed once it differs.
installed_config = $(DESTDIR)$(sysconfdir)/hempd/hempd.conf

install-data-local: etc/hempd.conf
	$(MKDIR_P) "$(DESTDIR)$(sysconfdir)/hempd" "$(DESTDIR)$(localstatedir)/lib"
	test -e "$(installed_config)" || $(INSTALL) -m 640 etc/hempd.conf "$(installed_config)"

uninstall-local:
	if cmp -s etc/hempd.conf "$(installed_config)"; then rm "$(installed_config)"; fi
