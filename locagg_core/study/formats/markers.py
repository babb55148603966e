"""Telling stimuli from the other things that markers stand for, by their names."""

import re
from functools import lru_cache

#: ERPLAB's label for an event in bins 1 and 3 whose code is 12: B1,3(12).
BIN_LABEL = re.compile(r"B([0-9]+(?:,[0-9]+)*)\((.*)\)", re.IGNORECASE)
# What amplifiers and their programs write of their own accord.
_HOUSEKEEPING = re.compile(
    r"^(sync ?status|sync( on| off)?\b|time 0|dc ?correction|scanner/|/muse/|segment:"
    r"|(cell|sess|trsp|bgin|epoc|trev)(/|$)|a1\+a2|cal\b|reset\b)"
    r"|impedance|imp check|calibrat|montage|battery|buffer overflow|acticap|controlbox|keep ?alive"
    r"|cms (in|out)|(gain|filter).{0,8}change|video (on|off|recording)|(dis|re)connect"
    r"|\brec(ording)? ?(start|stop|end|paus|resum)|(start|stop|end|pause)( of)? rec(ording)?\b"
)
# What a technician notes while watching.
_REMARK = re.compile(
    r"\b(patient|pt|subject|tech(nician)?|nurse|note|mov(e[sd]?|ing|ements?)|mvt|blink\w*|cough\w*"
    r"|swallow\w*|sneez\w*|yawn\w*|talk\w*|laugh\w*|chew\w*|jaw|muscle|emg|arti?e?facts?|drows\w*"
    r"|electrode|lead|pop|sweat\w*|restless|fidget\w*|door|phone|spikes?|sharp|slowing)\b"
)
_OF_A_TASK = re.compile(
    r"\b(cue|stim\w*|target|trial|onset|imag\w*|response|task|hand|foot|feet)\b"
)
_EYES = re.compile(
    r"\beyes? ?(are )?(open|clos|shut)|\b(open|closed?) (your )?eyes|^(comment/)?e[oc]$"
    r"|augen (auf|zu|offen|geschl)|yeux (ouv|ferm)|ojos (abi|cerr)|occhi (ape|chi)"
)
_STATE = re.compile(
    r"\b(rest\w*|baseline|relax\w*|photic|ips|hv|hyperventil\w*|sleep\w*|asleep|awake|task|block"
    r"|meditat\w*|start|begin|end|stop)\b"
)
_PARADIGM = re.compile(
    r"(?<=task-)[a-z0-9]+|(?<![a-z])(odd-?ball|p300|n170|n400|mmn|flanker|stroop|(go-?)?no-?go"
    r"|n-?back|ssvep|assr|erp)(?![a-z])"
)
_REST = re.compile(r"rest|eyes|^r?e[oc]$|^rs|base|sleep|medit")


def task_in(path: str) -> str:
    """Return the task that a path names, unless that is a kind of rest."""
    found = _PARADIGM.search(path.lower())
    return found[0] if found and not _REST.search(found[0]) else ""


def _words(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


@lru_cache(maxsize=10_000)
def is_housekeeping(name: str) -> bool:
    """Say whether a marker reports on the equipment."""
    return bool(_HOUSEKEEPING.search(_words(name).removeprefix("comment/")))


@lru_cache(maxsize=10_000)
def is_remark(name: str) -> bool:
    """Say whether a marker is an observation, such as "patient coughs"."""
    words = _words(name)
    return bool(_REMARK.search(words)) and not _OF_A_TASK.search(words) and not is_eye_state(name)


@lru_cache(maxsize=10_000)
def is_eye_state(name: str) -> bool:
    """Say whether a marker says that the eyes are open or closed from here on."""
    return bool(_EYES.search(_words(name).replace("-", " ")))


@lru_cache(maxsize=10_000)
def names_a_state(name: str) -> bool:
    """Say whether a marker is named as a part of a session, or as the beginning or end of one."""
    return is_eye_state(name) or bool(_STATE.search(_words(name)))
