"""The providers, called in the engine's order without the engine. Real HTTP, at a hundredth of the cost."""

from importlib import import_module

from pulumi import dynamic

from pulumi_bitbucket_dc.dynamic import session
from pulumi_bitbucket_dc.dynamic.properties import CONTEXT, Context
from pulumi_bitbucket_dc.model.errors import AccessError


class DirectStack:
    """A program is a mapping from "Kind:name" to properties."""

    def __init__(self):
        self.state = {}

    def preview(self, program):
        """The checked inputs of each resource that would change."""
        _new_process()
        checked = {
            name: self._check(name, number, props) for number, (name, props) in enumerate(program.items())
        }
        return {name: news for name, news in checked.items() if self._diff(name, news).changes}

    def up(self, program):
        _new_process()
        doomed = [(name, held) for name, held in self.state.items() if name not in program]
        for number, (name, props) in enumerate(program.items()):
            news, provider, old = self._check(name, number, props), _provider(name), self.state.get(name)
            diff = self._diff(name, news)
            if not old or diff.replaces:
                made = provider.create(news)
                self.state[name] = {"id": made.id, "inputs": news, "outputs": made.outs}
                doomed += [(name, old)] if old else []
            elif diff.changes:
                old.update(inputs=news, outputs=provider.update(old["id"], old["outputs"], news).outs)
        self._delete(doomed)

    def refresh(self):
        _new_process()
        for name, held in list(self.state.items()):
            found = _provider(name).read(held["id"], held["outputs"])
            held.update(inputs=found.inputs, outputs=found.outs)
            if not found.id:
                del self.state[name]

    def destroy(self):
        _new_process()
        self._delete(list(self.state.items()))

    def _check(self, name, number, props):
        olds = self.state.get(name, {}).get("inputs", {})
        result = _provider(name).check(
            olds, {**props, CONTEXT: Context(number=number, label=name).model_dump_json()}
        )
        if result.failures:
            raise AccessError("\n".join(failure.reason for failure in result.failures))
        return result.inputs

    def _diff(self, name, news):
        if old := self.state.get(name):
            return _provider(name).diff(old["id"], old["outputs"], news)
        return dynamic.DiffResult(changes=True)

    def _delete(self, doomed):
        for name, held in reversed(doomed):
            _provider(name).delete(held["id"], held["outputs"])
            if self.state.get(name) is held:
                del self.state[name]


def _new_process():
    session._session = None


def _provider(name):
    provider = getattr(import_module("pulumi_bitbucket_dc"), name.partition(":")[0])._provider_class()
    provider.configure(dynamic.ConfigureRequest(dynamic.Config({}, "test")))
    return provider
