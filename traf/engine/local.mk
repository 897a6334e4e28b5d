traf_libtraf_a_SOURCES += \
	traf/engine/bursts.c traf/engine/bursts.h \
	traf/engine/channel.h traf/engine/channel_pool.c \
	traf/engine/channel_io.c traf/engine/channel_state.h \
	traf/engine/datagram.c traf/engine/datagram.h \
	traf/engine/echo.c traf/engine/echo.h \
	traf/engine/echo_header.c traf/engine/echo_header.h \
	traf/engine/engine.c traf/engine/engine.h \
	traf/engine/fault.c traf/engine/fault.h \
	traf/engine/flow_sockets.c traf/engine/flow_sockets.h \
	traf/engine/flows.c traf/engine/flows.h \
	traf/engine/icmp_error.c traf/engine/icmp_error.h \
	traf/engine/ip_routes.c traf/engine/ip_routes.h \
	traf/engine/members.c traf/engine/members.h \
	traf/engine/pacer.c traf/engine/pacer.h \
	traf/engine/packet_log.c traf/engine/packet_log.h \
	traf/engine/packets.c traf/engine/packets.h \
	traf/engine/payload.c traf/engine/payload.h \
	traf/engine/periods.c traf/engine/periods.h \
	traf/engine/rate_limit.c traf/engine/rate_limit.h \
	traf/engine/raw_icmp.c traf/engine/raw_icmp.h \
	traf/engine/raw_tcp.c traf/engine/raw_tcp.h \
	traf/engine/reports.c traf/engine/reports.h \
	traf/engine/run.c traf/engine/run.h \
	traf/engine/run_settings.h \
	traf/engine/sockets.c traf/engine/sockets.h \
	traf/engine/targets.c traf/engine/targets.h \
	traf/engine/tcp_state.h \
	traf/engine/trust.c traf/engine/trust.h \
	traf/engine/worker.c traf/engine/worker.h
