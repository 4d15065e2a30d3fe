"""Creates and parses self-signed certificates.

Parties pin each other's certificates one by one, so there is no CA that could issue a false one.
"""

import hashlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from fedrel.engine.errors import InputError
from fedrel.protocol.roster import check_name

TLS_HOST = "fedrel.invalid"
"""The host name in every certificate. The pin identifies a party, so it may change its address."""

DEFAULT_LIFETIME = timedelta(days=365)
EXPIRY_WARNING = timedelta(days=30)
_CLOCK_SKEW = timedelta(hours=1)


@dataclass(frozen=True)
class Certificate:
    """Holds a party's X.509 certificate, and the fields that fedrel reads from it."""

    pem: str
    name: str
    fingerprint: str
    valid_from: datetime
    expires: datetime
    owner: str | None = None
    """The service provider that runs this party as its own domain, if there is one."""

    @property
    def is_expired(self) -> bool:
        """Returns whether the certificate's lifetime has ended."""
        return self.expires <= datetime.now(UTC)

    @property
    def is_valid(self) -> bool:
        """Returns whether the certificate may be used now, by this machine's clock."""
        return self.valid_from <= datetime.now(UTC) < self.expires

    def warning(self) -> str | None:
        """Returns a warning if the certificate is not valid now, or expires within 30 days."""
        now, subject = datetime.now(UTC), f"the certificate of {self.name}"
        clock = f"this machine's clock says {now:%Y-%m-%d %H:%M}"
        if now < self.valid_from:
            begins = f"{self.valid_from:%Y-%m-%d %H:%M} UTC"
            return f"{subject} is not valid before {begins}, and {clock}, so some clock is wrong"
        if self.is_expired:
            return f"{subject} expired on {self.expires:%Y-%m-%d %H:%M} UTC, and {clock}"
        if self.expires - now <= EXPIRY_WARNING:
            return f"{subject} expires on {self.expires:%Y-%m-%d %H:%M} UTC"
        return None


def parse_certificate(pem: str) -> Certificate:
    """Returns the first certificate in a PEM text. Raises InputError if it cannot be pinned."""
    try:
        parsed = x509.load_pem_x509_certificate(pem.encode())
        (common_name,) = parsed.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
        is_authority = parsed.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, x509.ExtensionNotFound):
        raise InputError("this is not a certificate that fedrel made") from None
    if is_authority:
        raise InputError("the certificate is a CA's, and only a party's own can be pinned")
    digest = hashlib.sha256(parsed.public_bytes(serialization.Encoding.DER)).hexdigest()
    owners = parsed.subject.get_attributes_for_oid(NameOID.ORGANIZATION_NAME)
    return Certificate(
        # It is encoded again, so that nothing else in the text can get into a trust store.
        parsed.public_bytes(serialization.Encoding.PEM).decode(),
        str(common_name.value),
        fingerprint_text(digest),
        parsed.not_valid_before_utc,
        parsed.not_valid_after_utc,
        check_name(str(owners[0].value)) if owners else None,
    )


def fingerprint_text(digest: str) -> str:
    """Returns hexadecimal digits in groups of eight, which people can read out."""
    return "-".join(digest[i : i + 8] for i in range(0, len(digest), 8))


def create_key_and_certificate(
    name: str, lifetime: timedelta = DEFAULT_LIFETIME, owner: str | None = None
) -> str:
    """Returns a new private key followed by its self-signed certificate, both in PEM.

    The owner is in the certificate, so that the fingerprint covers it.
    """
    key = ec.generate_private_key(ec.SECP256R1())
    serial = x509.random_serial_number()
    # During a rotation two certificates share a trust store, which looks them up by subject.
    fields = {NameOID.COMMON_NAME: name, NameOID.SERIAL_NUMBER: f"{serial:x}"}
    if owner:
        fields[NameOID.ORGANIZATION_NAME] = owner
    subject = x509.Name([x509.NameAttribute(*field) for field in fields.items()])
    uses = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    now = datetime.now(UTC)
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), serial)
        .not_valid_before(min(now, now + lifetime) - _CLOCK_SKEW)
        .not_valid_after(now + lifetime)
        .add_extension(x509.BasicConstraints(ca=False, path_length=None), critical=True)
        .add_extension(x509.ExtendedKeyUsage(uses), critical=False)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName(TLS_HOST)]), critical=False)
        .sign(key, hashes.SHA256())
    )
    return (_private_pem(key) + certificate.public_bytes(serialization.Encoding.PEM)).decode()


@lru_cache(maxsize=1024)
def pair_secret(private: bytes, peer: Certificate) -> bytes | None:
    """Returns a secret that only this key's owner and the peer can derive, by Diffie-Hellman.

    It is None if either key is not of the kind that fedrel makes.
    """
    own = serialization.load_pem_private_key(private, password=None)
    public = x509.load_pem_x509_certificate(peer.pem.encode()).public_key()
    if (
        not isinstance(own, ec.EllipticCurvePrivateKey)
        or not isinstance(public, ec.EllipticCurvePublicKey)
        or own.curve.name != public.curve.name
    ):
        return None
    return HKDF(hashes.SHA256(), 32, None, b"fedrel pair").derive(own.exchange(ec.ECDH(), public))


def signature_of(private: bytes, statement: bytes) -> bytes:
    """Signs a statement with a party's key."""
    key = serialization.load_pem_private_key(private, password=None)
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise InputError("the key is not of the kind that fedrel makes", "run `fedrel rotate`")
    return key.sign(statement, ec.ECDSA(hashes.SHA256()))


def is_signed_by(certificate: Certificate, statement: bytes, signature: bytes) -> bool:
    """Returns whether the certificate's owner has signed the statement."""
    public = x509.load_pem_x509_certificate(certificate.pem.encode()).public_key()
    if not isinstance(public, ec.EllipticCurvePublicKey):
        return False
    try:
        public.verify(signature, statement, ec.ECDSA(hashes.SHA256()))
    except InvalidSignature:
        return False
    return True


def private_key_of(pem: str, certificate: Certificate) -> bytes:
    """Returns the private key in a PEM text. Raises InputError unless it fits the certificate."""
    try:
        key = serialization.load_pem_private_key(pem.encode(), password=None)
    except (ValueError, TypeError):
        raise InputError("there is no readable private key in it") from None
    if key.public_key() != x509.load_pem_x509_certificate(certificate.pem.encode()).public_key():
        raise InputError("its private key does not belong to its certificate")
    return _private_pem(key)


def _private_pem(key: PrivateKeyTypes) -> bytes:
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
