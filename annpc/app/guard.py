"""Refuse any request that is not the user's own.

Other people on this computer lack the token. A page of another site, open in the same browser, has the wrong Origin; or
the wrong Host, if it has had its own name point at this computer.
"""

import secrets
from dataclasses import dataclass, field

from flask import Response, request

#: The app's own pages load nothing from elsewhere, and no other site may frame them.
PAGE_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
#: A report has a policy of its own in its page. Here it is also kept from acting in the app's name.
REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'self'"
ADDRESS = "127.0.0.1"


@dataclass(frozen=True)
class Guard:
    port: int
    token: str = field(default_factory=lambda: secrets.token_urlsafe(24))

    @property
    def origin(self) -> str:
        return f"http://{ADDRESS}:{self.port}"

    @property
    def url(self) -> str:
        return f"{self.origin}/?token={self.token}"

    @property
    def _cookie(self) -> str:
        """A browser shares its cookies between ports, so each site's app needs a name of its own."""
        return f"annpc-{self.port}"

    def refusal(self) -> Response | None:
        """Return the answer to a request that is refused, and None for any other."""
        if f"http://{request.headers.get('Host')}" != self.origin:
            return _forbidden(f"annpc answers only at {self.origin}.")
        if request.headers.get("Origin", self.origin) != self.origin:
            return _forbidden("annpc takes no requests from other sites.")
        if not (self._is_token(request.args.get("token")) or self._is_token(request.cookies.get(self._cookie))):
            return _forbidden("Open the whole address that annpc app printed, with its token.")
        return None

    def with_headers(self, response: Response) -> Response:
        if response.status_code != 403 and self._is_token(request.args.get("token")):
            response.set_cookie(self._cookie, self.token, httponly=True, samesite="Strict")
        response.headers.setdefault("Content-Security-Policy", PAGE_POLICY)
        response.headers.setdefault("Cache-Control", "no-store")
        response.headers["X-Content-Type-Options"] = "nosniff"
        response.headers["Referrer-Policy"] = "same-origin"
        return response

    def _is_token(self, given: str | None) -> bool:
        return secrets.compare_digest((given or "").encode(), self.token.encode())


def _forbidden(reason: str) -> Response:
    return Response(reason, status=403, mimetype="text/plain")
