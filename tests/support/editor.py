"""An editor for the tests: pygls's client, talking to `reliadsl lsp` over its standard streams."""

import asyncio
import re
import sys
from collections import defaultdict

from lsprotocol import types
from pygls.lsp.client import LanguageClient

from tests.support.studies import ROOT

PATIENCE = 30
CURSOR = "‸"


def position(text, offset, encoding="utf-16-le"):
    lines = re.split(r"\r\n|\n", text[:offset])
    return types.Position(len(lines) - 1, len(lines[-1].encode(encoding)) // len(" ".encode(encoding)))


def span_of(text, part, encoding="utf-16-le"):
    start = text.index(part)
    return types.Range(position(text, start, encoding), position(text, start + len(part), encoding))


class Editor:
    def __init__(self, capabilities=None):
        self._loop = asyncio.new_event_loop()
        self.client = LanguageClient("test", "1")
        self.published, self.registered, self._versions = defaultdict(list), [], {}
        self.client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(
            lambda p: self.published[p.uri].append(p)
        )
        self.client.feature(types.CLIENT_REGISTER_CAPABILITY)(
            lambda p: self.registered.extend(p.registrations)
        )
        self.wait(self.client.start_io(sys.executable, "-m", "reliadsl", "lsp", "--stdio", cwd=ROOT))
        hello = types.InitializeParams(capabilities or types.ClientCapabilities())
        self.capabilities = self.wait(self.client.initialize_async(hello)).capabilities
        self.client.initialized(types.InitializedParams())

    def wait(self, awaitable):
        return self._loop.run_until_complete(asyncio.wait_for(awaitable, PATIENCE))

    def until(self, condition):
        async def poll():
            while not condition():
                await asyncio.sleep(0.01)

        self.wait(poll())

    def quit(self):
        """The server's exit status and what it wrote to standard error."""
        process = self.client._server
        self.wait(self.client.shutdown_async(None))
        self.client.exit(None)
        complaints, status = self.wait(process.stderr.read()), self.wait(process.wait())
        self.wait(self.client.stop())
        self._loop.close()
        return status, complaints.decode()

    def type(self, uri, text):
        version = self._versions[uri] = self._versions.get(uri, 0) + 1
        if version == 1:
            item = types.TextDocumentItem(uri, "reliadsl", version, text)
            self.client.text_document_did_open(types.DidOpenTextDocumentParams(item))
        else:
            self.client.text_document_did_change(
                types.DidChangeTextDocumentParams(
                    types.VersionedTextDocumentIdentifier(version=version, uri=uri),
                    [types.TextDocumentContentChangeWholeDocument(text)],
                )
            )

    def close(self, uri):
        del self._versions[uri]
        self.client.text_document_did_close(
            types.DidCloseTextDocumentParams(types.TextDocumentIdentifier(uri))
        )

    def close_all(self):
        for uri in list(self._versions):
            self.close(uri)

    def shown(self, uri):
        return list(self.published[uri][-1].diagnostics) if self.published[uri] else []

    def diagnostics(self, uri, text):
        self.type(uri, text)
        self.until(lambda: any(each.version == self._versions[uri] for each in self.published[uri]))
        return self.shown(uri)

    def _ask(self, request, params, uri, text):
        """`text` marks the cursor with ‸."""
        self.type(uri, text.replace(CURSOR, ""))
        where = position(text, text.index(CURSOR))
        return self.wait(request(params(text_document=types.TextDocumentIdentifier(uri), position=where)))

    def complete(self, uri, text):
        found = self._ask(self.client.text_document_completion_async, types.CompletionParams, uri, text)
        return {item.label: item for item in found.items}

    def hover(self, uri, text):
        found = self._ask(self.client.text_document_hover_async, types.HoverParams, uri, text)
        return found and found.contents.value

    def definition(self, uri, text):
        return self._ask(self.client.text_document_definition_async, types.DefinitionParams, uri, text)

    def format(self, uri, text):
        self.type(uri, text)
        params = types.DocumentFormattingParams(
            types.TextDocumentIdentifier(uri), types.FormattingOptions(8, False)
        )
        return self.wait(self.client.text_document_formatting_async(params))
