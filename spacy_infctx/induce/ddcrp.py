"""Gibbs sampling for the non-sequential distance-dependent Chinese restaurant process.

Every word follows one word, perhaps itself, and the classes are the connected components of these
links. A word that changes its link takes with it all who follow it, however indirectly.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from spacy_infctx.induce.gaussians import (
    Gaussians,
    Observations,
    build_gaussians,
    draw_class,
    is_full,
    move_block,
    weigh_moves,
)
from spacy_infctx.induce.suffixes import LONGEST_SUFFIX, Suffixes, link_scores
from spacy_infctx.kernels.jit import inline, kernel


class LinkPrior(NamedTuple):
    """Unnormalised probabilities of each word's link."""

    suffixes: Suffixes
    to_other: np.ndarray  # by word and number of last letters shared
    to_self: np.ndarray


class _Followers(NamedTuple):
    """Links, with each word's direct followers in a linked list that ends at -1."""

    links: np.ndarray
    first: np.ndarray
    next: np.ndarray


class _LinkScratch(NamedTuple):
    block: np.ndarray
    gains: np.ndarray  # by class: the log-likelihood gained by joining it
    masses: np.ndarray  # by class: the prior of all links into it
    strangers: np.ndarray  # by class: its words that end in another letter than the visited word


def link_prior(suffixes: Suffixes, weights: np.ndarray, alpha: float, exponent: float) -> LinkPrior:
    scores = link_scores(suffixes, weights)
    logs = exponent * np.column_stack([scores, np.full(len(scores), np.log(alpha))])
    # The floor keeps every link possible, however sharp the exponent makes the prior.
    masses = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -600.0))
    return LinkPrior(suffixes, masses[:, :-1].copy(), masses[:, -1].copy())


def classes_of(links: np.ndarray) -> np.ndarray:
    n = len(links)
    graph = coo_array((np.ones(n), (np.arange(n), links)), shape=(n, n))
    return connected_components(graph, directed=False)[1]


def links_within(labels: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Random links whose classes are the given ones."""
    links = np.arange(len(labels))
    for label in np.unique(labels):
        members = random.permutation(np.flatnonzero(labels == label))
        links[members[1:]] = members[random.integers(np.arange(1, len(members)))]
    return links


def resample_links(
    links: np.ndarray,
    data: Observations,
    prior: LinkPrior,
    visits: np.ndarray,
    random: np.random.Generator,
) -> None:
    """Redraw the link of each word in `visits`, in place."""
    n = len(links)
    uniforms = random.random((len(visits), 2))
    done = 0
    while done < len(visits):
        classes = build_gaussians(data, classes_of(links))
        followers = _Followers(links, np.full(n, -1, np.int64), np.full(n, -1, np.int64))
        gains, masses, strangers = np.zeros((3, len(classes.sizes)))
        scratch = _LinkScratch(np.zeros(n, np.int64), gains, masses, strangers)
        done += _visit(classes, followers, prior, visits[done:], uniforms[done:], scratch)


@inline
def _attach(followers: _Followers, word: int, leader: int) -> None:
    """Make `word` follow `leader`."""
    followers.links[word] = leader
    followers.next[word] = followers.first[leader]
    followers.first[leader] = word


@inline
def _detach(followers: _Followers, word: int) -> None:
    """Take `word` off its leader's list of followers."""
    leader = followers.links[word]
    earlier = followers.first[leader]
    if earlier == word:
        followers.first[leader] = followers.next[word]
        return
    while followers.next[earlier] != word:
        earlier = followers.next[earlier]
    followers.next[earlier] = followers.next[word]


@inline
def _gather_block(followers: _Followers, word: int, block: np.ndarray) -> int:
    """Fill `block` with a detached word and all that follow it. Returns their number."""
    block[0] = word
    size, done = 1, 0
    while done < size:
        follower = followers.first[block[done]]
        done += 1
        while follower >= 0:
            block[size] = follower
            size += 1
            follower = followers.next[follower]
    return size


@inline
def _link_mass(prior: LinkPrior, word: int, other: int) -> float:
    """The unnormalised prior of a link from `word` to `other`."""
    ids, shared = prior.suffixes.ids, 0
    for length in range(LONGEST_SUFFIX):
        shared += ids[other, length] == ids[word, length]
    return prior.to_self[word] if other == word else prior.to_other[word, shared]


@inline
def _draw_leader(
    labels: np.ndarray,  # [word]: its class
    prior: LinkPrior,
    word: int,
    rhymes: np.ndarray,  # the words with the same last letter
    target: int,
    remaining: float,
) -> int:
    """The word of the target class at which the running sum of link masses passes `remaining`."""
    leader = -1
    for other in rhymes:
        if labels[other] == target:
            leader = other
            remaining -= _link_mass(prior, word, other)
            if remaining < 0:
                return leader
    ids = prior.suffixes.ids
    for other in range(len(labels)):
        if labels[other] == target and ids[other, 0] != ids[word, 0]:
            leader = other
            remaining -= prior.to_other[word, 0]
            if remaining < 0:
                break
    return leader


@inline
def _draw_link(
    classes: Gaussians,
    prior: LinkPrior,
    block: np.ndarray,
    uniforms: np.ndarray,
    scratch: _LinkScratch,
) -> tuple[int, int]:
    """A new leader for the block's first word, and the class that this puts the block in."""
    labels, masses, strangers = classes.labels, scratch.masses, scratch.strangers
    word, alone = block[0], classes.used[0]
    home, suffixes = labels[word], prior.suffixes
    # Only the words with the same last letter need a visit: links to the others are all alike.
    letter = suffixes.ids[word, 0]
    rhymes = suffixes.by_last_letter[suffixes.starts[letter] : suffixes.starts[letter + 1]]
    # A link into its own block leaves the block as a class by itself.
    for member in block:
        labels[member] = alone
    for k in range(alone + 1):
        masses[k], strangers[k] = 0.0, classes.sizes[k]
    strangers[home] -= len(block)
    strangers[alone] += len(block)
    for other in rhymes:
        masses[labels[other]] += _link_mass(prior, word, other)
        strangers[labels[other]] -= 1
    for k in range(alone + 1):
        masses[k] += strangers[k] * prior.to_other[word, 0]
    target = draw_class(scratch.gains, masses, alone + 1, uniforms[0])
    leader = _draw_leader(labels, prior, word, rhymes, target, uniforms[1] * masses[target])
    for member in block:
        labels[member] = home
    return leader, target


@kernel
def _visit(
    classes: Gaussians,
    followers: _Followers,
    prior: LinkPrior,
    visits: np.ndarray,  # [step]: a word
    uniforms: np.ndarray,  # [step, 2]
    scratch: _LinkScratch,
) -> int:
    """Redraw links until the tables are full. Returns how many were redrawn."""
    for word in range(len(followers.links)):
        _attach(followers, word, followers.links[word])
    for step in range(len(visits)):
        if is_full(classes):
            return step
        word = visits[step]
        _detach(followers, word)
        block = scratch.block[: _gather_block(followers, word, scratch.block)]
        weigh_moves(classes, block, scratch.gains)
        leader, target = _draw_link(classes, prior, block, uniforms[step], scratch)
        _attach(followers, word, leader)
        move_block(classes, block, target)
    return len(visits)
