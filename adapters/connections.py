"""Why a broker or a device is out of reach, in words that name the fix."""

import os
import ssl


def explain_failure(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check ca_file and host"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); check tls and port"
    if isinstance(error, TimeoutError):
        return "no answer in time; check host and port"
    if isinstance(error, OSError) and error.errno:
        cause = os.strerror(error.errno) if error.errno > 0 else error.strerror
        return f"cannot connect ({cause}); check host and port"
    return f"cannot connect ({type(error).__name__}); check host and port"
