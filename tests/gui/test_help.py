from PySide6.QtWidgets import QFileDialog

from skerry.core.io.practice import PRACTICE_FILES
from skerry.gui import preferences
from skerry.gui.dialogs.manual import Manual


def test_every_paragraph_of_a_page_with_pictures_is_laid_out(qtbot):
    manual = Manual(None)
    qtbot.addWidget(manual)
    for page in ("tutorial.md", "window.md", "studies.md"):
        manual.turn_to(page)
        document = manual.browser.document()
        document.documentLayout().documentSize()  # ends the lazy layout
        blocks = map(document.findBlockByNumber, range(document.blockCount()))
        assert [block.text() for block in blocks if block.text() and not block.layout().lineCount()] == []


def test_the_practice_files_go_to_the_chosen_folder(user, tmp_path):
    preferences.remember("folder", str(tmp_path))
    user.do("practice")
    user.window.findChild(QFileDialog).accept()
    user.wait()
    assert sorted(path.name for path in tmp_path.glob("invented-*")) == sorted(PRACTICE_FILES)
