"""Mail each supplier its workbook. SMTP cannot tell a repeat, so an unsure mail is not repeated."""

import hashlib
import re
import smtplib
import ssl
from contextlib import suppress
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, parseaddr
from pathlib import Path
from urllib.parse import unquote, urlsplit

from schemas.connections import Mail
from tasks.connections.secrets import Access
from tasks.publish.delivery.channels.channel import RefusedError
from tasks.publish.delivery.supplier_files import Parcel, supplier_workbook

_WORKBOOK_TYPE = "vnd.openxmlformats-officedocument.spreadsheetml.sheet"


class Mailer:
    """It connects for the first mail. `files` is the plan's folder."""

    def __init__(self, access: Access, settings: Mail, files: Path) -> None:
        if not access.url.lower().startswith(("smtp://", "smtps://")):
            raise access.refusal("Its address is not understood.", "Write smtp://user@host:587.")
        self.access, self.settings, self.files = access, settings, files
        self._server: smtplib.SMTP | None = None
        self._content = b""

    def prepare(self, parcel: Parcel) -> None:
        """Unlike `sendmail`, send to all or none: a copy to the buyer is not an order."""
        self._content = self._message(parcel).as_bytes()
        server = self._connected()
        server.rset()
        _require(server.mail(parseaddr(self.settings.sender)[1]), self.settings.sender)
        for address in (*self.settings.to[parcel.delivery.supplier], *self.settings.copy_to):
            _require(server.rcpt(parseaddr(address)[1]), address)

    def hand_over(self, parcel: Parcel) -> None:
        try:
            answer = self._connected().data(self._content)
        except smtplib.SMTPDataError as error:
            answer = error.smtp_code, b""
        _require(answer, "the mail")

    def close(self) -> None:
        if self._server:
            with suppress(OSError):
                self._server.quit()
            self._server.close()

    def _connected(self) -> smtplib.SMTP:
        if self._server:
            return self._server
        url, seconds = urlsplit(self.access.url), self.access.patience_seconds
        host, checked = url.hostname or "", ssl.create_default_context()
        if url.scheme == "smtps":
            self._server = smtplib.SMTP_SSL(host, url.port or 465, timeout=seconds, context=checked)
        else:
            self._server = smtplib.SMTP(host, url.port or 587, timeout=seconds)
            if self.settings.starttls:
                self._server.starttls(context=checked)
        self._server.ehlo_or_helo_if_needed()
        if password := self.access.password or unquote(url.password or ""):
            user = unquote(url.username or "") or parseaddr(self.settings.sender)[1]
            self._server.login(user, password)
        return self._server

    def _message(self, parcel: Parcel) -> EmailMessage:
        settings, sent = self.settings, parcel.delivery
        subject, text = settings.subject, settings.text
        if parcel.lines.is_empty():
            subject, text = settings.cancelled_subject, settings.cancelled_text
        elif parcel.replaces:
            subject, text = settings.changed_subject, settings.changed_text
        facts = {"supplier": sent.supplier, "date": str(sent.date), "version": str(sent.version)}

        def filled(template: str) -> str:
            return re.sub(r"\{(\w+)\}", lambda found: facts[found[1]], template)

        message = EmailMessage(SMTP.clone(cte_type="7bit"))
        message["From"], message["To"] = settings.sender, ", ".join(settings.to[sent.supplier])
        if settings.copy_to:
            message["Cc"] = ", ".join(settings.copy_to)
        message["Subject"] = " ".join(filled(subject).split())
        message["Date"] = formatdate(localtime=True)
        # Many mailboxes drop a second mail of the same id.
        key = hashlib.sha256(f"{sent.name}{sent.lines}{message['To']}".encode()).hexdigest()
        message["Message-ID"] = f"<{key[:24]}@{parseaddr(settings.sender)[1].partition('@')[2]}>"
        message.set_content(filled(text))
        if not parcel.lines.is_empty():
            book = self.files / supplier_workbook(sent.plan, sent.date, sent.supplier)
            name = f"{sent.name}.xlsx"
            message.add_attachment(book.read_bytes(), "application", _WORKBOOK_TYPE, filename=name)
        return message


def _require(answer: tuple[int, bytes], what: str) -> None:
    code, words = answer
    said = f"{code} {words.decode(errors='replace')}"
    if code >= 400:
        raise RefusedError(f"the server refused {what}: {said}")
    if code not in (250, 251):
        raise ConnectionError(f"the server's answer is not understood: {said}")
