"""The grammar from which `generated_models` writes models, with only what the manual describes.

A form is Python source with placeholders. Forms are separated by " | " or by a new line, unless
that line is indented or begins with `else` or `except`.

- `$number` stands for any form of that symbol. `$agent1` is the same agent throughout its form.
- `$it` is a variable, and `$twin` one of the same kind, maybe in another home.
- `$block` is a few statements. They can use a `friend` or `value` that the form has bound.
- `$reset` notes a variable's value in NOTES, and then sets it back.
- `[tag]` limits a form to where that tag holds, `[!tag]` to where it does not, and `[one other]` to
  where both do. `generated_models.Scope` lists the tags.

A `number` is finite, a `unit` lies in [0, 1], and an `array` holds WIDTH floats. A `level` lies on
the scale, and an `opinion` is a level or an array of one for each topic. An agent's `position` is
its opinion as a unit. What is stored is bounded, so that a run neither overflows nor raises, except
by the forms that are there to do so.
"""

GENERAL = {
    "constant": "0 | 1 | 2 | 0.1 | 0.25 | 0.7 | -0.3",
    "fraction": "0.05 | 0.2 | 0.35 | 0.5 | 0.8",
    "index": "0 | 1 | 2 | -1 | $whole % 3",
    "whole": """
        1 | 3 | $model.steps | $agent.pos | $agent.unique_id | len($agent.neighbors)
        int($condition) | round(3 * $unit) | math.floor($number)
        $random.randint(-2, 5) | $random.randrange(4) | $rng.integers(5)
        len($agent.followers) | [rare] len($agent.within(2)) | [rare] $model.total_jumps
    """,
    "unit": """
        $agent.position | $agent.position | $agent.epsilon / SPAN | $fraction | $random.random()
        $number % 1 | $number % 1 | $number % 1 | min(1, abs($number)) | abs(math.tanh($number))
        np.clip($number, 0.0, 1.0) | $rng.random() | $rng.beta(2, 3) | $rng.uniform(0.2, 0.8)
    """,
    "number": """
        $constant | $agent.position | $agent.position | $agent.weight | $agent.rho | $whole | $unit
        $number + $number | $number - $number | $number * $unit | $number / (1 + abs($number))
        $number // 0.3 | -$number | $unit ** 2 | (0.5 + $unit) ** $unit | round($number, 2)
        min($number, $number) | max($number, $constant) | $number if $condition else $number
        $number or $constant | float($number) | sorted([$number, 0.5, $number])[1]
        math.exp(-$unit) | math.log1p($unit) | math.sqrt($unit) | math.sin($number)
        sum(x.position for x in $agent.neighbors) | [ties] $tie_value
        max((x.position for x in $agent.neighbors if x.position < $unit), default=0)
        statistics.fmean([$number, $number]) | statistics.median([$unit, 0.5, $unit])
        np.mean([x.position for x in $agent.neighbors] or [0.5])
        [!topics] np.mean($model.opinions) | np.mean($opinion) | np.linalg.norm($opinion - $opinion)
        np.max($opinion) | np.sum(abs($opinion)) | $rng.choice(5, 2, replace=False)[0]
        [topics] $of_topics | [topics] $of_topics | [topics] $of_topics | [topics] $of_topics
        np.dot(SURVEY[$agent.pos], SURVEY[0]) | SURVEY[$agent.pos, 1] | SURVEY[$agent.pos].mean()
        $model.noise | $model.activity | $model.n_agents | [rare] np.mean($model.epsilon)
        $random.gauss(0, 1) | $random.uniform(-1, 1) | $rng.normal(0, 0.1)
        [averages] $agent.neighborhood_opinion() | [judges] $agent.distance_to($agent)
        [helpers] $agent.leaning | [helpers] blend($agent, $number)
        [helpers] sum($agent.nearby($fraction))
    """,
    "topic": "0 | 1 | -1 | $random.randrange(TOPICS) | $whole % TOPICS",
    "level": "LOW + SPAN * $unit | LOW + SPAN * $unit | LOW + SPAN * $fraction",
    "opinion": """
        $agent.opinion | $agent.opinion | $someone.opinion | MIDDLE | ($opinion + $opinion) / 2
        [!topics] $level | [!topics] $level | [!topics] $level | [!topics] $level
        [topics] $vector | [topics] $vector | [topics] $vector | [topics] $vector
        0.25 * $opinion + $opinion * 0.75 | LOW + HIGH - $opinion | $model.opinions[$agent.pos]
        np.mean([x.opinion for x in [$agent1, *$agent1.neighbors]], axis=0)
        sum(x.opinion for x in ($agent, $agent)) / 2 | $opinion if $condition else $opinion
        $model.compromise($opinion, $opinion, $fraction) | [averages] $agent.neighborhood_opinion()
    """,
    "vector": """
        np.full(TOPICS, float($level)) | LOW + SPAN * $rng.random(TOPICS) | -(-$opinion)
        np.array([float($level) for _ in range(TOPICS)]) | np.maximum($opinion, $opinion)
        np.where($opinion > $opinion, $opinion, $level) | np.roll($opinion, 1) | np.sort($opinion)
        np.clip($opinion + $number * ($opinion - $opinion), LOW, HIGH) | $opinion.clip(LOW, $level)
        $opinion.copy() | np.asarray($opinion) | np.array($opinion) | $opinion[:] | $opinion.round()
        LOW + SPAN / (1 + abs($opinion - $opinion)) | LOW + SPAN * 0.5 ** ($opinion ** 2)
        np.append($opinion[1:], float($level)) | np.mean($model.opinions, axis=0)
    """,
    "of_topics": """
        $opinion[$topic] | $opinion[$topic] | $opinion.sum() | $opinion.std() | $opinion.argmax()
        $opinion @ $opinion | sum($opinion) | min($opinion) | $opinion.tolist()[$topic]
        np.linalg.norm($opinion - $opinion, 1) | math.dist($opinion, $opinion) | $opinion.size
        sum(abs(a - b) for a, b in zip($opinion, $opinion)) | statistics.fmean($opinion)
        $model.distance($opinion, $opinion, $opinion, $unit) | ($opinion > $level).sum()
    """,
    "tie_value": "$agent1.tie_value($agent2, 0.5) if $agent1.is_tied_to($agent2) else 0",
    "condition": """
        $agent.position > $fraction | $unit < $fraction | $number > $number | $agent.stubborn
        $condition and $condition | $condition or $condition | not $condition
        $whole % 2 == 0 | 0.2 < $unit <= 0.7 | $random.random() < $fraction
        $agent.is_tied_to($agent) | $model.rewiring == "random" | $late
        np.any($opinion != $opinion) | np.all($opinion >= $level)
        [topics] list($opinion) < list($opinion) | [topics] $agent.opinion[$topic] in $opinion
        any(x.position > $fraction for x in $agent.neighbors)
    """,
    "late": """
        $model.steps == $tick | $model.steps > $tick | $model.steps % 17 == 16
        $model.steps > $tick and $agent.pos == 3
    """,
    "label": """
        "left" | "right" | "center" | LABELS[$index] | "left" if $condition else "right"
        $random.choice(LABELS) | $rng.choice(LABELS)
    """,
    "mood": "Mood.CALM | Mood.ANGRY | Mood.BORED | Mood.ANGRY if $condition else Mood.CALM",
    "someone": """
        $agent | $agent | $random.choice($scheduler.agents) | $scheduler.agents[$index]
        max($agent1.neighbors, key=lambda x: x.position, default=$agent1)
    """,
    "array": """
        np.full(WIDTH, $agent.position) | np.ones(WIDTH) * $unit | $rng.random(WIDTH)
        SURVEY[$agent.pos] * $unit | ($array + $array) / 2 | np.clip($array, 0.1, 0.9)
        np.where($array > 0.5, $array, 0.25) | 1 - $array | np.tanh($array)
    """,
    "statement": """
        if $condition:
            $block
        if $condition:
            $block
        else:
            $block
        if $late:
            $block
        if $late:
            $block
        if $late:
            $block
        for friend in $agent.neighbors[:3]:
            $block
        for value in ($unit, $unit):
            $block
        [rare] try:
            $me.share = 1 / ($model.steps % 13)
        except ZeroDivisionError:
            $block
        [rare] if $model.steps == $tick: $me.share = [0.5][len($me.neighbors)]
        $me.result = $number | $me.result = $number, $condition
        [moves] $me.opinion = $opinion | [moves] $me.opinion += 0.1 * ($opinion - $me.opinion)
        [moves] read = $me.opinion; $me.opinion = $opinion; $me.result = read
        [topics] $on_topics | [topics] $on_topics | [topics] $on_topics | [topics] $on_topics
        [moves] $me.epsilon = $unit | [moves] $me.weight = 2 * $unit | [moves] $me.rho = $unit
        [moves] $me.sigma = $unit | [moves] $me.zeta = $unit | [moves] $me.stubborn = $condition
        [moves_others] if not $agent1.stubborn: $agent1.opinion = $opinion
        [ties] for end in $agent1.neighbors: $agent1.set_tie_value(end, $unit)
        [ties] if $agent1.is_tied_to($agent2): $agent1.set_tie_value($agent2, $number % 3)
        [edits] if len($me.neighbors) > 2 and $condition: $me.cut_tie($me.neighbors[$index])
        [edits] if $agent1.is_tied_to($agent2) and $condition: $agent1.cut_tie($agent2)
        [edits] if len($me.neighbors) < 5 and (new := $me.random_stranger()): $me.tie_to(new)
        [edits] if (new := $someone) is not $me and not $me.is_tied_to(new) and $late:
            $me.tie_to(new)
    """,
    # An array of topics is in registers until it is changed or kept, and these mix the two.
    "on_topics": """
        $me.result = $opinion | $me.result = [$opinion, $opinion] | $me.result = $opinion[1:]
        own = $opinion * 1; same = own; same[$topic] = $number; $me.result = own.sum()
        own = $opinion + 0; same = own; own *= $unit; $me.result = same[$topic], own[0]
        read = $agent.opinion; same = read; read += 1; $me.result = same[$topic], read[0]
        own = $opinion / 2; both = [own, own]; both[$index % 2][0] = $number; $me.result = own[0]
        own = $opinion - 1; same = own if $condition else -own; same[0] = 7; $me.result = own[0]
        if (total := $opinion * 1) is not None:
            for x in $agent.neighbors: earlier = total; total += x.opinion; $me.result = earlier[0]
        if (total := $agent.opinion) is not None:
            for x in $agent.neighbors: total = (total + x.opinion) / 2 if $condition else x.opinion
            $me.result = total[$topic]
        [moves] $me.opinion[$topic] = $level | [moves] $me.opinion[$topic] = $level
        [moves] $me.opinion[$me.opinion > $level] = $level | [moves] $me.opinion[:] = $opinion
        [moves] $me.opinion = list($opinion) | [moves] $me.opinion = [$level] * TOPICS
        [moves] read = $me.opinion; read[0] = $level; read[1] = read[0]; $me.result = read
        [moves] read = $me.opinion; part = read[:1]; read[0] = $level; $me.result = part[0]
        [moves] own = $me.opinion.copy(); own[$topic] = $level; $me.opinion = own; own[0] = 9
    """,
    # What the model's step and the script set.
    "setting": """
        $model.epsilon = $fraction | $model.epsilon = "uniform:low=0.1,high=0.5"
        $model.sigma = $unit | $model.zeta = $fraction | $model.rho = $fraction
        $model.weight = np.linspace(0, 2, $model.n_agents) | $model.weight = 1
        $model.activity = $fraction | [!unbounded] $model.noise = 0.05 | $model.noise = 0
        [ties] $model.rewiring = "random" | [ties !unbounded] $model.rewiring = "homophilic"
        $model.rewiring = "none" | $model.discordance = "either"
        $model.opinions = $model.opinions[::-1] | $model.opinions = "uniform"
        $model.agents.shuffle(inplace=True)
    """,
    "run": """
        model.advance($span) | model.advance($span) | model.step()
        for _ in range($span): model.step()
        for _ in range($span):
            model.step()
            $reset
        [!interventions] $to_an_end
    """,
    "to_an_end": "model.max_steps = model.steps + $span; model.run_model(); model.max_steps = LAST",
    "interlude": """
        $setting | $setting | model.reset_rng(7) | measured = model.measure()
        assert model.compiled == compile
        [copies] model = copy.deepcopy(model) | [copies] model = pickle.loads(pickle.dumps(model))
        [copies] branch = copy.deepcopy(model); branch.reset_rng(2); branch.advance($span)
        [saves] model.save(path); model = load(path, model_class=Society, **OWN_CODE)
        [saves] model.save(path); model = load(path, model_class=Society, **OWN_CODE)
    """,
}

# By kind of variable: its first value, what a reset or a change of type gives it, and its uses.
IMMUTABLE = {
    "counter": {
        "start": "0 | 0 | 5",
        "reset": "$it = 0",
        "retype": "0.0 | np.int64(2) | True | [rare] 2**62",
        "whole": "int($it) % 50",
        "number": "$it | $it / 10",
        "condition": "$it > 3 | $it % 3 == 0",
        "statement": "$it += 1 | $it += 1 | $it -= 1 | $it = ($it + $whole) % 11",
    },
    "budget": {
        "start": "1.0 | 10 | [own] self.position | [own] self.random.random()",
        "reset": "$it = 1.0 | $it = 10",
        "retype": "3 | np.float64(0.5) | -0.0",
        "number": "$it",
        "condition": "$it > 0.5",
        "statement": """
            $it -= 0.01 * $unit | $it *= 0.9 | $it = 0.8 * $it + $unit | $it = $number % 5
            if $it > 0.2:
                $it -= 0.2
                $block
        """,
    },
    "flag": {
        "start": "False | True",
        "reset": "$it = False | $it = True",
        "retype": "0 | None | np.True_",
        "number": "0.7 if $it else 0.1",
        "condition": "bool($it) | not $it | $it is True",
        "statement": """
            $it = True | $it = False | $it = not $it | $it = $condition
            if not $it:
                $it = True
                $block
        """,
    },
    "last": {
        "start": "None",
        "reset": "$it = None",
        "retype": "1 | np.float64(0.25)",
        "number": "float($it or 0) | 0.5 if $it is None else 1 - $it | [rare] $it or 0",
        "condition": "$it is None | $it is not None and $it > 0.5",
        "statement": "$it = $unit | $it = $unit if $condition else None",
    },
    "party": {
        "start": """
            "left" | np.str_("right") | [own] self.rng.choice(LABELS) | [own] LABELS[self.pos % 3]
        """,
        "reset": '$it = "left"',
        "retype": 'np.str_("center") | "other" | None',
        "number": '{"left": 0.2, "right": 0.8}.get($it, 0.5)',
        "condition": '$it == $label | $it != $twin | $it in ("left", "center")',
        "statement": "$it = $label | $it = $label | $it = $twin",
    },
    "mood": {
        "start": "Mood.CALM | Mood.BORED",
        "reset": "$it = Mood.CALM",
        "retype": "None",
        "number": "0.1 if $it is Mood.CALM else 0.9 | [rare] {Mood.CALM: 0.1}.get($it, 0)",
        "condition": "$it is $mood | $it == $twin | $it in (Mood.CALM, Mood.BORED) | bool($it)",
        "statement": "$it = $mood | $it = $mood | $it = $twin",
    },
    "gain": {
        "start": "np.float64(0.3) | np.int64(2) | np.linspace(0, 1, 4)[1] | [rare] np.float32(0.3)",
        "reset": "$it = np.float64(0.3)",
        "retype": "0.3 | np.int64(1) | [rare] np.float32(0.7) | [rare] np.int32(3)",
        "number": "$it | $it ** 2 | round($it, 1)",
        "condition": "$it > 0.4",
        "statement": "$it += 0.01 | $it = np.float64($unit) | $it = $it * 0.5 + $unit",
    },
    "pair": {
        "start": "(0, 0.5) | (0.1, np.float64(0.9))",
        "reset": "$it = (0, 0.5)",
        "retype": "[1, 0.25] | (True, 2)",
        "number": "$it[0] | $it[-1] | max($it) | sum($it)",
        "condition": "tuple($it) < (0.5, $unit) | $it == $twin",
        "statement": """
            $it = ($it[1], $unit) | low, high = $it; $it = (high, low) | $it = ($whole % 4, $unit)
        """,
    },
    "note": {
        "start": 'Note(0.5) | Note(1, "right")',
        "reset": "$it = Note(0.5)",
        "retype": "Note(np.float64(0.5), np.str_('left'))",
        "number": "$it.stance | $it[0]",
        "label": "$it.side",
        "condition": "$it < Note($unit, $label) | $it is $twin | $it == (0.5, $label)",
        "statement": """
            $it = Note($unit, $label) | $it = $it._replace(stance=$unit) | $it = $twin
            stance, side = $it; $it = Note(side=side, stance=stance / 2)
        """,
    },
    "anchor": {  # an opinion that is never changed in place
        "start": "MIDDLE | [own] self.opinion | [own] self.opinion * 1",
        "reset": "$it = MIDDLE | $it = $agent.opinion",
        "opinion": "$it",
        "number": "np.mean($it) | np.linalg.norm($it - $agent.opinion)",
        "condition": "np.all($it == $agent.opinion)",
        "statement": "$it = $opinion | $it = $agent.opinion | $it = ($it + $opinion) / 2",
    },
    "idol": {
        "start": "None | [own] self",
        "reset": "$it = None",
        "number": "$it.position if $it is not None else 0.5 | len($it.neighbors) if $it else 0",
        "condition": "$it is $agent | $it is None | $it == $twin",
        "someone": "$it or $agent",
        "statement": """
            $it = $someone | $it = $someone | $it = $twin
            if (friend := $it) is not None:
                $block
        """,
    },
}

MUTABLE = {
    "memory": {  # never empty
        "start": "[0.5] | [0, 0.25, 1] | [own] [self.position] * 2",
        "reset": "$it = [0.5] | $it[:] = [0.5] | del $it[1:]",
        "retype": "[1, 2] | [np.float64(0.5)] | list($it)",
        "number": """
            $it[0] | $it[-1] | sum($it) | max($it) | statistics.fmean($it) | np.mean($it)
            statistics.median($it) | sum(a * b for a, b in zip($it, $twin))
        """,
        "whole": "len($it)",
        "condition": "$it == $twin | $it is $twin | all(x < 0.8 for x in $it)",
        "statement": """
            $it.append($unit); del $it[:-5] | $it = $it[-3:] + [$unit] | $it[-1] = $unit
            $it += [$unit]; $it.pop(0) | $it.sort() | $it.reverse() | $it = $twin
            $it.insert(0, $unit); $it.pop() | $random.shuffle($it) | $rng.shuffle($it)
            $it = [x * $fraction for x in $it] | items = $it; items[0] = $unit
            [rare] items = [0.0] * WIDTH; items += $array; $it[0] = items[0]
            for value in $it[:2]:
                $block
        """,
    },
    "heard": {  # opinions, and never empty
        "start": "[MIDDLE] | deque([MIDDLE], maxlen=3) | [own] [self.opinion] * 2",
        "reset": "$it.clear(); $it.append($agent.opinion) | $it[0] = MIDDLE",
        "opinion": "$it[0] | $it[-1] | np.mean($it, axis=0) | sum($it) / len($it)",
        "whole": "len($it)",
        "statement": """
            $it.append($opinion) | $it.append($agent.opinion) | $it[-1] = $opinion | $it = $twin
            if len($it) > 1: $it.pop()
        """,
    },
    "draft": {  # an array with a level for each topic, which is changed in place
        "start": "np.full(TOPICS, LOW + 0.5) | [own] np.zeros(TOPICS) + self.opinion",
        "reset": "$it[:] = HIGH | $it = np.zeros(TOPICS) + $agent.opinion",
        "opinion": "[topics] $it * 1 | [topics] $it.copy() | [!topics] $it[0]",
        "number": "$it[-1] | $it.mean() | np.linalg.norm($it - $opinion)",
        "statement": """
            $it[-1] = $level | $it[:] = $opinion | $it += 0.1 * ($opinion - $it) | $it = $twin
            [topics] $it = $opinion * 1 | [topics] $it = $agent.opinion.copy()
            [topics moves] $me.opinion = $it
        """,
    },
    "series": {
        "start": "np.array([]) | np.zeros(0, int)",
        "reset": "$it = np.array([])",
        "whole": "len($it)",
        "number": "$it.sum()",
        "statement": "$it = np.append($it[-3:], $whole) | $it = np.append($it[-3:], float($unit))",
    },
    "log": {
        "start": "[]",
        "reset": "$it = [] | $it.clear()",
        "retype": "list($it)",
        "whole": "len($it)",
        "condition": "bool($it) | len($it) > 20",
        "statement": """
            $it.append($number) | $it.append(($model.steps, $unit)) | $it.append($label)
            if $it: $it.pop()
        """,
    },
    "recent": {  # never empty
        "start": "deque([0.5], maxlen=3) | deque([0, 1], maxlen=5)",
        "reset": "$it.clear(); $it.append(0.5) | $it = deque([0.5], maxlen=3)",
        "retype": "deque([1, 0.5], maxlen=2)",
        "number": "$it[0] | $it[-1] | sum($it) / len($it) | min($it)",
        "condition": "len($it) > 2",
        "statement": """
            $it.append($unit) | $it.appendleft($unit) | $it.extend([$unit, $constant])
            if len($it) > 1: $it.popleft()
            $it[0] = $unit | $it = $twin
        """,
    },
    "odds": {  # always has "left"
        "start": '{"left": 0.5} | {"right": 1, "left": 0.25} | dict.fromkeys(LABELS, 0.0)',
        "reset": '$it = {"left": 0.5} | $it["left"] = 0.5 | $it.pop("right", None)',
        "retype": '{"center": np.float64(1), "left": 1} | defaultdict(float, $it)',
        "number": '$it["left"] | $it.get($label, 0) | sum($it.values()) | max($it.values())',
        "label": "max($it, key=$it.get)",
        "condition": "$label in $it",
        "statement": """
            $it[$label] = $unit | $it["left"] += 0.01 | $it.setdefault($label, $unit)
            $it.pop("center", None) | $it = {key: x * 0.9 for key, x in $it.items()} | $it = $twin
            for key in $it: $it[key] *= 0.9
        """,
    },
    "trust": {
        "start": "{} | defaultdict(float)",
        "reset": "$it.clear() | $it = {}",
        "number": "$it.get($agent, 0.5) | sum(x.position * y for x, y in $it.items())",
        "whole": "len($it)",
        "condition": "$agent in $it",
        "statement": """
            $it[$someone] = $unit | $it[$agent1] = $it.get($agent1, 0) + 1 | $it.pop($agent, None)
        """,
    },
    "tally": {
        "start": "Counter() | defaultdict(int) | defaultdict(float)",
        "reset": '$it.clear() | $it["left"] = 0',
        "retype": "Counter(left=2) | defaultdict(float)",
        "number": "$it[$label] | sum($it.values()) | max($it.values(), default=0)",
        "whole": "len($it)",
        "condition": "$label in $it",
        "statement": "$it[$label] += 1 | $it[$whole % 4] += 1 | $it[$label] -= $unit",
    },
    "groups": {
        "start": "defaultdict(list)",
        "reset": "$it.clear() | $it = defaultdict(list)",
        "whole": "len($it[$label]) | sum(len(x) for x in $it.values())",
        "statement": """
            $it[$label].append($unit) | $it[$label] = [$unit] | $it["left"] = $twin["right"]
        """,
    },
    "contacts": {
        "start": "[]",
        "reset": "$it.clear() | $it = []",
        "number": "sum(x.position for x in $it) | $it[-1].position if $it else 0",
        "condition": "$agent in $it",
        "statement": """
            $it.append($someone); del $it[:-4] | $it = $agent.neighbors
            $it.sort(key=lambda x: x.position)
            if $agent1 in $it: $it.remove($agent1)
            for friend in $it[:2]:
                $block
        """,
    },
    "post": {
        "start": "Post(0.5) | Post(0, 2, ['left'])",
        "reset": "$it = Post(0.5) | $it.hops = 0 | $it.tags.clear()",
        "retype": "Post(np.float64(0.5))",
        "number": "$it.stance | $it.faded()",
        "whole": "$it.hops | len($it.tags)",
        "condition": "$it == $twin | $it is $twin | $label in $it.tags",
        "statement": """
            $it.stance = $unit | $it.hops += 1 | $it = Post($unit, tags=[$label]) | $it = $twin
            $it = replace($it, stance=$unit) | $it.tags.append($label); del $it.tags[:-3]
        """,
    },
    "feed": {  # never empty
        "start": "[Post(0.5)] | deque([Post(0.2)] * 2, maxlen=4)",
        "reset": "$it.clear(); $it.append(Post(0.5)) | $it[0].hops = 0",
        "retype": "[Post(1)] * 2",
        "number": "$it[-1].stance | sum(x.faded() for x in $it) | max($it, key=Post.faded).stance",
        "condition": "$twin[0] in $it | $it[0] is $twin[-1]",
        "statement": """
            $it.append(Post($unit, $whole % 3)) | $it.append($twin[-1]) | $it[0].hops += 1
            if len($it) > 2: $it.remove($it[1])
            for item in $it: item.stance *= 0.9
        """,
    },
    "events": {
        "start": "[] | [Event(3)]",
        "reset": "$it.clear() | heapq.heappush($it, Event(0))",
        "number": "$it[0].load if $it else 0",
        "whole": "len($it) | len(set($it))",
        "statement": """
            heapq.heappush($it, Event($model.steps + int($whole) % 4, $label, $unit))
            heapq.heappush($it, Event($model.steps + 2, load=$unit))
            while $it and $it[0].due <= $model.steps: $me.result = heapq.heappop($it)
            $me.result = heapq.heappushpop($it, Event($model.steps))
        """,
    },
    "agenda": {
        "start": "[]",
        "reset": "$it.clear()",
        "someone": "$it[0][-1] if $it else $agent",
        "whole": "len($it)",
        "statement": """
            heapq.heappush($it, (round($unit, 1), $label, $agent1.pos, $agent1))
            heapq.heappush($it, (round($unit, 1), $label, $agent1.pos, $agent1))
            if $it: _, _, _, $me.result = heapq.heappop($it)
        """,
    },
    "bonds": {
        "start": "{} | defaultdict(float)",
        "reset": "$it.clear()",
        "number": """
            $it.get(frozenset(($agent, $someone)), 0.5)
            sum(x for key, x in $it.items() if $agent in key)
        """,
        "condition": "frozenset(($label, $label)) in $it",
        "statement": """
            $it[frozenset(($agent, $someone))] = $unit | $it[frozenset({$label, $label})] = $unit
            $it[frozenset([$agent.pos, 8 * int($whole)])] = $unit
            $it.pop(frozenset(($agent, $agent)), None)
        """,
    },
    "priors": {
        "start": """
            defaultdict(lambda: 0.5) | defaultdict(lambda: WIDTH / 40)
            [own] defaultdict(lambda: self.rho) | [own] defaultdict(lambda: model.activity)
        """,
        "reset": "$it.clear()",
        "retype": "defaultdict(lambda: 1) | defaultdict(float)",
        "whole": "len($it)",
        "statement": "$it[$label] *= $unit | $me.result = $it[$agent.pos] | $it = $twin.copy()",
    },
    "chosen": {
        "start": "{1, 2, 5} | set(range(0, 20, 3))",
        "reset": "$it = {0, 3} | $it.add(4)",
        "whole": "len($it)",
        "condition": "$agent.pos in $it | $whole in $it",
        "statement": "$me.result = $agent.pos in $it | [rare] $it.add($agent.pos)",
    },
    "views": {
        "start": """
            np.zeros(WIDTH) | np.linspace(0, 1, WIDTH) | [own] self.rng.random(WIDTH)
            [own] SURVEY[self.pos] | [own] SURVEY[self.pos].copy()
        """,
        "reset": "$it[:] = 0 | $it = np.zeros(WIDTH) | $it.fill(0.5); $it[0] = 0",
        "retype": "np.linspace(1, 0, WIDTH) | [rare] np.ones(WIDTH, np.float32) | SURVEY[1]",
        "array": "$it * 1 | $it.copy()",
        "number": """
            $it[$index] | $it.sum() | $it.mean() | $it[1:].sum() | $it[$it > 0.5].sum()
            np.dot($it, $array) | np.linalg.norm($it - $twin) | $it @ $twin | $it.std()
        """,
        "whole": "$it.argmax() | np.sum($it > 0.5)",
        "condition": "($it > 0.5).any() | $it[0] < $twin[1]",
        "statement": """
            $it += 0.1 * ($array - $it) | $it += 0.01 | $it *= 0.9 | $it[$index] = $unit
            $it[:2] = $unit | $it[1:] += 0.01 | $it[1:] = $it[:-1] | $it[$it > 0.6] = $unit
            $it[$it < 0.3] += 0.1 | $it = $array | $it[:] = $array | $it = $twin
            part = $it[1:]; part *= 0.5 | items = $it; items -= 0.1 * $twin
            [rare] items = $it; items[:] = items % 1; items **= 2 | [rare] $me.kept = $it[:2]
            [rare] $it[$condition] = 0.5 | [rare] $it = $it[::-1]
        """,
    },
    "bins": {
        "start": "np.zeros(4, int) | np.arange(4)",
        "reset": "$it[:] = 0 | $it = np.zeros(4, int)",
        "retype": "np.zeros(4) | [rare] np.zeros(4, np.int32)",
        "number": "$it[$index] | $it.sum() | $it.mean() | $it.max()",
        "condition": "$it[0] > $it[1]",
        "statement": "$it[int(3 * $unit)] += 1 | $it += 1 | $it[0] = $number % 9 | $it //= 2",
    },
    "table": {
        "start": "SURVEY | SURVEY.copy() | np.full((34, WIDTH), 0.5)",
        "reset": "$it[0] = 0.5 | $it[:, 0] = 0.25",
        "retype": "np.asfortranarray($it) | np.ascontiguousarray($it)",
        "array": "$it[$agent.pos] * 1 | np.mean($it, axis=0)",
        "number": """
            $it[$agent.pos, $index] | $it[$agent.pos].mean() | $it[$agent.pos][$index]
            np.dot($it[$agent.pos], $it[$agent.pos]) | np.linalg.norm($it[$agent.pos] - $it[0])
        """,
        "statement": """
            $it[$agent.pos, $index] = $unit | $it[$agent.pos] *= 0.9 | $it[$agent.pos] = $array
            row = $it[$agent.pos]; row += 0.1 * ($array - row)
        """,
    },
}

KINDS = IMMUTABLE | MUTABLE
HOLD_OPINIONS = ("anchor", "heard", "draft")
HOLD_AGENTS = ("anchor", "heard", "idol", "trust", "contacts", "bonds", "agenda")
# A saved run holds no enumeration, and neither it nor a pickle holds a lambda.
CANNOT_BE_KEPT = {"mood": {"saves"}, "priors": {"copies", "saves"}}

# By method: its parameters, the agents that it can name, its tags, and its bodies.
VERBS = {
    "neighborhood_opinion": ("self", "self", "", """
        return (super().neighborhood_opinion() + $opinion) / 2
        return $opinion if $late else super().neighborhood_opinion()
    """),
    "distance_to": ("self, other", "self other", "averages", """
        return super().distance_to(other) * $unit | return SPAN * abs(self.position - $unit)
        return self.model.distance(self.opinion, other.opinion, $opinion, $unit)
    """),
    "accepts": ("self, other", "self other", "averages judges", """
        return $condition or super().accepts(other)
        return self.distance_to(other) < SPAN * (0.1 + $unit)
        return super().accepts(other) and ($condition or other.pos % 2 == 0)
    """),
    "compromise": ("self, others", "self others[0] others[-1]", "changes averages", """
        return (super().compromise(others) + $opinion) / 2 | return super().compromise(others)
        return np.mean([x.opinion for x in others], axis=0) if $late else super().compromise(others)
        [!topics] return $level if $condition else statistics.fmean(x.opinion for x in others)
        [topics] return $opinion | [topics] return list(super().compromise(others))
        [topics] own = self.opinion.copy(); own[$topic] = others[0].opinion[$topic]; return own
    """),
    "adopt": ("self, opinion", "self", "changes moves edits", """
        super().adopt(opinion) | self.result = opinion; super().adopt(opinion)
        if $condition: self.opinion = opinion
    """),
    "rejects": ("self, other", "self other", "averages", """
        return ($condition or other.pos > 3) and super().rejects(other)
        return super().rejects(other) or $late
    """),
    "choose_partner": ("self, former", "self former", "changes", """
        return super().choose_partner(former) | return self.random_stranger()
        return former if $condition else super().choose_partner(former)
        new = $someone; return former if new is self or self.is_tied_to(new) else new
        [rare] for _, new in self.model.scheduler.random_ties(2):
            if new is not self and not self.is_tied_to(new): return new
        else:
            return former
    """),
    "on_cut_off": ("self, by", "self by", "changes moves moves_others edits", "$statement"),
    "step": ("self", "self", "changes moves moves_others edits averages judges", "$statement"),
}  # fmt: skip

SCHEDULER_METHODS = {
    "step": ("self", "self.agents[0] self.agents[-1]", "changes moves moves_others edits", """
        super().step() | self.model.agents.shuffle_do("act", $unit); super().step()
        super().step(); self.model.agents.do(Person.act, $unit, by=$agent)
        self.model.agents.shuffle_do(lambda x: x.act(x.position)).do("act", value=0.5)
        self.model.agents.select(lambda x: x.position > $fraction).shuffle().do("act", 1)
    """),
    "draw": ("self", "self.agents[1] self.agents[4]", "changes", """
        return super().draw() | [ties] return self.random_ties(1 + int($whole) % 6)
        return [(a, b) for a, b in super().draw() if a.position < 0.9 or $condition]
        for friend, other in super().draw():
            $block
            yield friend, other
        for _ in range(3):
            first, second = self.model.random.sample(self.agents, 2)
            yield first, second
    """),
    "meet": ("self, first, second", "first second", "changes moves moves_others edits", """
        super().meet(first, second) | self.listen({first: [second, *second.neighbors[:2]]})
        if $condition or first.pos > 3: super().meet(second, first)
    """),
    "listen": ("self, speakers", "self.agents[2]", "changes", """
        super().listen(speakers)
        super().listen({x: others for x, others in speakers.items() if x.pos % 3 or $condition})
    """),
    "is_discordant": ("self, first, second", "first second", "", """
        return super().is_discordant(first, second) != ($condition and first.pos < 3)
        return abs(first.position - second.position) > $unit
    """),
    "rewire": ("self, first, second", "first second", "changes moves edits", """
        super().rewire(first, second)
        if $condition or first.pos > 3: super().rewire(first, second)
    """),
}  # fmt: skip

# The opinion space: the scale, and the two ends between which the forms' levels lie.
SCALES = {(0, 1): (0, 1), (1, 7): (1, 7), (-1, 1): (-1, 1), "unbounded": (-1, 1)}

# The default, then the alternatives.
ARGUMENTS = {
    "direction": '"none" | "follows" | "influences"',
    "meetings": '"ties" | "agents" | "independent"',
    "rewiring": '"homophilic" | "random" | "none"',
    "discordance": '"both" | "either"',
    "bound": '"strict" | "inclusive"',
    "metric": '"euclidean" | "manhattan" | "chebyshev"',
    "noise": "0 | 0.02",
    "stubborn": "0 | 0.2",
    "sigma": '0.5 | 0 | 1 | "uniform"',
    "rho": '0.3 | 1 | "beta"',
    "weight": '1 | "lognormal"',
    "zeta": '0.2 | 0.05 * SPAN | 0.3 * SPAN | "uniform:high=0.4"',
    "activity": "0.2 | 0.5 | 1",
    "record_every": "None | 7 | 50",
    "history_mb": "None | 0.002",
}
