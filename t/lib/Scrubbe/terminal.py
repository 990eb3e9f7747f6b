"""terminal.py [PROMPT LINE]... -- COMMAND...: runs a command on a terminal."""

import os
import pty
import sys

split = sys.argv.index("--")
answers, command = sys.argv[1:split], sys.argv[split + 1:]
pid, terminal = pty.fork()

if pid == 0:
    os.execvp(command[0], command)

unanswered = b""

while True:
    try:
        piece = os.read(terminal, 4096)
    except OSError:
        break
    if not piece:
        break

    sys.stdout.buffer.write(piece)
    unanswered += piece

    if answers and answers[0].encode() in unanswered:
        os.write(terminal, answers[1].encode() + b"\n")
        answers, unanswered = answers[2:], b""

sys.exit(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))
