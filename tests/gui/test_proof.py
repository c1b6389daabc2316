"""The proof that follows the verdict and the risk."""

from dataclasses import replace

from skerry.core.io.gallery import example
from skerry.gui.panels.answer import mathematics_html


def test_the_proof_comes_after_the_risk_and_ends_with_an_edit(user, thorough):
    live, document = user.window.live, user.window.document
    risk_known = []
    live.judged.connect(lambda: live.assessment and live.assessment.certified and risk_known.append(not live.refining))
    document.edit("Replace", replace(example("allee-two"), horizon=1))
    assert live.assessment is None
    user.wait()
    assert risk_known == [True]
    shown = mathematics_html(live.assessment, document.system)
    assert "Certified: zero and an equilibrium above it" in shown and "there are no others" in shown
    document.edit("Replace", replace(example("meadows"), horizon=1))
    user.wait()
    assert not live.assessment.certified
