"""The demo's mail server: prints each message, and delivers none.

Usage: mail_sink.py PORT_FILE

It listens on a free port of 127.0.0.1, and writes that port to the file.
"""

import asyncio
import email
import email.policy
import pathlib
import sys
import textwrap

from aiosmtpd.smtp import SMTP, Envelope, Session


class Printer:
    async def handle_DATA(
        self, _server: SMTP, _session: Session, envelope: Envelope
    ) -> str:
        mail = email.message_from_string(
            envelope.content.decode(), policy=email.policy.default
        )
        text = textwrap.indent(mail.get_content().replace("\r", ""), "  ")

        print(f"\nMail to {mail['To']}: {mail['Subject']}\n\n{text}", flush=True)
        return "250 OK"


async def serve(port_file: pathlib.Path) -> None:
    server = await asyncio.get_running_loop().create_server(
        lambda: SMTP(Printer(), hostname="localhost", enable_SMTPUTF8=True),
        "127.0.0.1",
        0,
    )

    port_file.write_text(str(server.sockets[0].getsockname()[1]))
    await server.serve_forever()


asyncio.run(serve(pathlib.Path(sys.argv[1])))
