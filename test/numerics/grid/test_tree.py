import numpy as np
import pytest

import flow_planner as fp
from flow_planner.numerics.grid.cells import graded_cells
from flow_planner.numerics.grid.grid import LEAF, locate
from flow_planner.numerics.grid.lattice import padded
from flow_planner.numerics.grid.tree import USABLE, Tree

DOMAINS = [(fp.Domain((0, 80), (-5, 35)), (4, 2)), (fp.Domain((0, 900), (0, 600), (-20, 0)), (3, 2, 4))]


def grown(domain, roots):
    rng, tree = np.random.default_rng(0), Tree(domain, roots)
    points = rng.uniform(domain.lower, domain.upper, (12, domain.dims))
    sizes = tree.sizes(0) / 2 ** rng.uniform(0, 5, points.shape)
    tree.refine(points, sizes)
    return tree, points, sizes


@pytest.mark.parametrize(("domain", "roots"), DOMAINS)
def test_leaves_tile_the_domain_and_are_as_small_as_asked(domain, roots):
    tree, points, sizes = grown(domain, roots)
    assert tree.sizes(tree.leaves()).prod(axis=1).sum() == pytest.approx(domain.size.prod())
    assert (tree.sizes(tree.leaves_at(points)) <= sizes).all()
    anywhere = np.random.default_rng(1).uniform(domain.lower, domain.upper, (2000, domain.dims))
    leaves = tree.leaves_at(np.concatenate([anywhere, points]))
    assert (np.abs(np.concatenate([anywhere, points]) - tree.centres(leaves)) <= tree.sizes(leaves) / 2).all()


def test_square_cells_are_at_most_twice_their_neighbours():
    tree = Tree(*DOMAINS[0])
    tree.refine(np.array([[39.99, 14.99]]), np.array([[0.01, 0.01]]))
    centres, sizes = tree.centres(tree.leaves()), tree.sizes(tree.leaves())
    for side in ([1, 0], [-1, 0], [0, 1], [0, -1]):
        assert (tree.sizes(tree.leaves_at(centres + 0.51 * sizes * side)) <= 2 * sizes).all()
    assert len(tree) < 600


@pytest.mark.parametrize(("domain", "roots"), DOMAINS)
def test_codes_give_back_the_same_cells(domain, roots):
    tree, points, _ = grown(domain, roots)
    usable = tree.centres(np.arange(len(tree)))[:, 0] < points[:, 0].mean()
    codes = tree.encoded(usable)
    copy = Tree.decoded(domain, roots, codes)
    same = copy.leaves_at(tree.centres(tree.leaves()))
    np.testing.assert_array_equal(copy.sizes(same), tree.sizes(tree.leaves()))
    np.testing.assert_array_equal(codes[same] & USABLE > 0, usable[tree.leaves()])
    with pytest.raises(fp.InputError, match="incomplete"):
        Tree.decoded(domain, roots, codes[:-1])


@pytest.mark.parametrize(("domain", "roots"), DOMAINS)
def test_a_search_from_a_shortcut_ends_in_the_same_leaf_as_one_from_the_root(domain, roots):
    tree, near, _ = grown(domain, roots)
    scenario = fp.Scenario(domain, fp.Goal(near[0], 1), fp.Vehicle(max_speed=1))
    cells = graded_cells(scenario, tree, tree.branches == LEAF)
    assert len(cells.grid.shortcuts) > np.prod(roots)
    points = np.concatenate([near, cells.points[::5], domain.upper[None] + 1])
    found = [locate(cells.grid, state).cell for state in padded(points)]
    np.testing.assert_array_equal(found, tree.leaves_at(points))
