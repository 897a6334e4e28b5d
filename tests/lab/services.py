"""dnsmasq and nginx as far ends, and certificates for nginx."""

import datetime
import ipaddress

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from .core import wait_for

PEM = serialization.Encoding.PEM


def dnsmasq(host, *options):
    """On every address of the host, for the domain `test`."""
    server = host.spawn("dnsmasq", "--no-daemon", "--conf-file=/dev/null", "--no-resolv",
                        "--no-hosts", "--local=/test/", *options)
    server.wait_log("started")
    return server


def nginx(host, servers):
    folder = host.lab.directory / f"nginx{len(host.lab.processes)}"
    folder.mkdir()
    paths = "".join(f"{kind}_temp_path {folder}; "
                    for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    (folder / "conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; worker_rlimit_nofile 16384;\n"
        f"events {{ worker_connections 8192; }}\nhttp {{ access_log off; {paths}\n{servers} }}\n")
    server = host.spawn("nginx", "-e", "stderr", "-c", folder / "conf")
    wait_for(lambda: (folder / "pid").exists() or not server.running, "nginx")
    assert server.running, server.log
    return server


class Authority:
    def __init__(self, lab, name="Lab CA"):
        self.lab, self.key = lab, ec.generate_private_key(ec.SECP256R1())
        self.name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
        certificate = self._sign(self.name, self.key, 3650, x509.BasicConstraints(True, None))
        self.path = lab.file(f"{name.replace(' ', '-')}.pem", certificate.public_bytes(PEM), 0o644)

    def _sign(self, subject, key, days, extension):
        now = datetime.datetime.utcnow()
        return x509.CertificateBuilder(
            self.name, subject, key.public_key(), x509.random_serial_number(),
            now - datetime.timedelta(100), now + datetime.timedelta(days),
        ).add_extension(extension, False).sign(self.key, hashes.SHA256())

    def issue(self, name, days):
        """nginx's lines for a certificate that is good for that name or address. One for www.test
        is good for 127.0.0.1 too."""
        key = ec.generate_private_key(ec.SECP256R1())
        names = [x509.IPAddress(ipaddress.ip_address(name)) if name[0].isdigit()
                 else x509.DNSName(name)]
        names += [x509.IPAddress(ipaddress.ip_address("127.0.0.1"))] * (name == "www.test")
        certificate = self._sign(x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)]),
                                 key, days, x509.SubjectAlternativeName(names))
        path = self.lab.file(f"{certificate.serial_number}.pem", certificate.public_bytes(PEM) +
                             key.private_bytes(PEM, serialization.PrivateFormat.PKCS8,
                                               serialization.NoEncryption()))
        return f"ssl_certificate {path}; ssl_certificate_key {path};"
