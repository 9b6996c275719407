import pytest

from kidnapped_pf import Settings
from kidnapped_pf.formats.messages.intake import Intake
from kidnapped_pf.formats.messages.tf_tree import TfTree


@pytest.fixture
def tree(warn):
    return TfTree(warn)


@pytest.fixture
def intake(tree, warn):
    return Intake(Settings(), tree.lookup, warn)
