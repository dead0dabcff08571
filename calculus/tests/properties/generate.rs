//! Random terms, as source text. They come in pairs that usually fit, since two independent ones almost never do.

pub struct Generator {
    pub random: fastrand::Rng,
    names: usize,
}

const LITERALS: &[&str] = &[
    "0",
    "1",
    "-3",
    "2.50",
    "123456789012345678901234567890",
    "true",
    "top",
    "{null}",
    r#""""#,
    r#""a""#,
    r#""q\"\\\n é""#,
];
const KEYS: &[&str] = &["a", "b", r#""unit price""#, "null", "(null)", "1", "true", "list(1)", "{}"];
const TEXTS: &[&str] =
    &["", "1", "a", " a ", " ", "&#10;", "x&#13;&#10;\ty", "&lt;&amp;&gt;&quot;'", "&#123;}", "]]&gt;"];
const NAMES: &[(&str, &str)] =
    &[("m", ""), ("n", ""), ("p:m", " xmlns:p='urn:1'"), ("m", " xmlns='urn:1'"), ("n", " xmlns=''")];

impl Generator {
    pub fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), names: 0 }
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn name(&mut self, stem: &str) -> String {
        self.names += 1;
        format!("{stem}{}", self.names)
    }

    pub fn data(&mut self, depth: u32) -> String {
        match self.random.u8(..if depth == 0 { 1 } else { 8 }) {
            1 => format!("({} * {})", self.data(depth - 1), self.data(depth - 1)),
            3 => {
                format!("{}({})", self.pick(&["list", "set"]), self.several(|own| own.expression(depth - 1)).join(", "))
            }
            4 => self.map(depth).0,
            5 => format!(
                "<m k={{{}}}>{{{}}}</m>",
                self.pick(&["(null)", "1"]),
                self.pick(&["(null)", "{a: 1}", "set()"])
            ),
            2 => self.element(depth).0,
            _ => self.pick(LITERALS).into(),
        }
    }

    fn expression(&mut self, depth: u32) -> String {
        format!("([{}])", self.data(depth))
    }

    fn several<T>(&mut self, mut make: impl FnMut(&mut Self) -> T) -> Vec<T> {
        (0..self.random.u8(..4)).map(|_| make(self)).collect()
    }

    /// A map, and what stands after `~` in a pattern for it.
    fn map(&mut self, depth: u32) -> (String, String) {
        let (mut offer, mut pattern) = (Vec::new(), Vec::new());
        for key in self.random.choose_multiple(KEYS.iter(), 3).into_iter().take(self.random.usize(..4)) {
            let (field, wanted) = self.field(depth.saturating_sub(1));
            offer.extend((self.random.u8(..12) > 0).then(|| format!("{key}: {field}")));
            pattern.extend((self.random.u8(..4) > 0).then(|| format!("{key}: {wanted}")));
        }
        (format!("{{{}}}", offer.join(", ")), format!("{{{}}}", pattern.join(", ")))
    }

    fn field(&mut self, depth: u32) -> (String, String) {
        let (field, pattern) = match self.random.u8(..if depth == 0 { 1 } else { 3 }) {
            1 => self.map(depth),
            2 => {
                let (items, wanted): (Vec<_>, Vec<_>) = self.several(|own| own.field(depth - 1)).into_iter().unzip();
                (format!("[{}]", items.join(", ")), format!("[{}]", wanted.join(", ")))
            }
            _ => [self.expression(depth)].map(|computed| (computed.clone(), computed))[0].clone(),
        };
        let wanted = match self.random.u8(..8) {
            0 => "_".into(),
            1 => format!("{}^", self.name("x")),
            2 => format!("{}^ @ {pattern}", self.name("x")),
            3 if !field.starts_with('[') => format!("({field})"),
            _ => pattern,
        };
        (field, wanted)
    }

    pub fn value(&mut self, depth: u32) -> String {
        match self.random.u8(..8) {
            0 => "port a".into(),
            1 => format!("()[left: {} | right: w # w]", self.data(depth)),
            2 => format!("({})[(w, ?w) {{ v :=: 1; v :=: _; }}]", self.data(depth)),
            3 if depth > 0 => {
                format!("({} * <m r={{port b}}>{{[{} * 1]}}</m>)", self.value(depth - 1), self.value(depth - 1))
            }
            4 if depth > 0 => format!("{{to: port a, v: ([{}]), xs: [tuple(port b, 1)]}}", self.value(depth - 1)),
            _ => self.data(depth),
        }
    }

    /// An element, and what stands after `~` in a pattern for it.
    fn element(&mut self, depth: u32) -> (String, String) {
        let (name, declaration) = self.pick(NAMES);
        let (mut offer, mut pattern) = (format!("<{name}{declaration}"), format!("<{name}{declaration}"));
        for attribute in ["k", "j", "xml:lang"] {
            if self.random.u8(..3) == 0 {
                let text = self.pick(TEXTS);
                offer += &format!(" {attribute}=\"{text}\"");
                pattern += &match self.random.u8(..4) {
                    0 => format!(" {attribute}={{{}^}}", self.name("x")),
                    1 => String::new(),
                    _ => format!(" {attribute}=\"{}\"", self.mostly(text, TEXTS)),
                };
            }
        }
        let (content, wanted) = self.content(depth);
        (format!("{offer}>{content}</{name}>"), format!("{pattern}>{wanted}</{name}>"))
    }

    fn content(&mut self, depth: u32) -> (String, String) {
        if depth == 0 || self.random.bool() {
            let text = self.pick(TEXTS);
            return (
                text.into(),
                if self.random.bool() { format!("{{{}^}}", self.name("x")) } else { self.mostly(text, TEXTS).into() },
            );
        }
        let (mut content, mut wanted) = (String::new(), String::new());
        for _ in 0..self.random.u8(1..4) {
            let (child, pattern) = self.element(depth - 1);
            wanted += &match self.random.u8(..6) {
                0 => String::new(),
                1 => format!("{{[{child}]}}"),
                2 => format!("{{{}^ @ {pattern}}}", self.name("x")),
                _ => pattern,
            };
            content += &child;
            content += self.pick(&["", "", "", " ", "t"]);
        }
        (content, wanted)
    }

    fn mostly(&mut self, usual: &'static str, others: &[&'static str]) -> &'static str {
        if self.random.u8(..8) == 0 { self.pick(others) } else { usual }
    }

    /// A value, and a demand with no offer or wire in it.
    pub fn value_and_pattern(&mut self, depth: u32) -> (String, String) {
        match self.random.u8(..if depth == 0 { 4 } else { 12 }) {
            9 | 10 => {
                let (map, pattern) = self.map(depth);
                (map, format!("~{pattern}"))
            }
            11 => {
                let (items, wanted): (Vec<_>, Vec<_>) =
                    self.several(|own| own.value_and_pattern(depth - 1)).into_iter().unzip();
                let items: Vec<_> = items.iter().map(|item| format!("[{item}]")).collect();
                let end = self.pick(&["bottom", "_", "~list(1)"]);
                let last = if end == "~list(1)" { ", 1" } else { "" };
                (
                    format!(
                        "list(0, {}{last})",
                        items.iter().chain([&"2".to_owned()]).cloned().collect::<Vec<_>>().join(", ")
                    ),
                    format!(
                        "(_ # {} # {end})",
                        wanted.iter().chain([&"~2".to_owned()]).cloned().collect::<Vec<_>>().join(" # ")
                    ),
                )
            }
            0 => (self.value(depth), format!("{}^", self.name("x"))),
            1 => (self.value(depth), "_".into()),
            2 => {
                let literal = self.pick(LITERALS);
                (literal.into(), format!("~{}", self.mostly(literal, LITERALS)))
            }
            3 => {
                let data = self.data(depth);
                (data.clone(), format!("~{{[{data}]}}"))
            }
            4 | 5 => {
                let [(a, c), (b, d)] = [(); 2].map(|()| self.value_and_pattern(depth - 1));
                (format!("({a} * {b})"), format!("({c} # {d})"))
            }
            6 => {
                let (value, pattern) = self.value_and_pattern(depth - 1);
                (value, format!("({}^ @ {pattern})", self.name("x")))
            }
            _ => {
                let (element, pattern) = self.element(depth);
                (element, format!("~{pattern}"))
            }
        }
    }

    /// Two terms of any kind. Some of their parts are moved into `constraints`, behind wires.
    pub fn terms(&mut self, depth: u32, constraints: &mut [Vec<String>; 2]) -> [String; 2] {
        let mut sides = match self.random.u8(..if depth == 0 { 2 } else { 10 }) {
            9 => {
                let ((a, c), (b, d)) = (self.field(depth - 1), self.field(depth - 1));
                [format!("{{a: {a}, b: ~{d}, c: 1}}"), format!("~{{a: {c}, b: ~{b}}}")]
            }
            2 | 3 => {
                let [[a, c], [b, d]] = [(); 2].map(|()| self.terms(depth - 1, constraints));
                if self.random.bool() {
                    [format!("({a} * {b})"), format!("({c} # {d})")]
                } else {
                    [format!("({a} # {b})"), format!("({c} * {d})")]
                }
            }
            4 => {
                let [a, b] = self.terms(depth - 1, constraints);
                [format!("({a})[left: 1, 2 | right: w, w]"), format!("{}({b})", self.pick(&["inr", "inr", "inl", "?"]))]
            }
            5 => {
                let ((a, c), (b, d)) = (self.value_and_pattern(depth - 1), self.value_and_pattern(depth - 1));
                ["()[w # w]".into(), format!("(?({a} * {c}) @ ?({d} * {b}))")]
            }
            6 => {
                let ((child, pattern), wire) = (self.element(depth - 1), self.name("w"));
                constraints[0].push(format!("~<n>{{{wire}}}</n> :=: <n>{child}</n>;"));
                [format!("<m>{{{wire}}}</m>"), format!("({}^ @ ~<m>{pattern}</m>)", self.name("x"))]
            }
            7 => ["port a".into(), "port b".into()],
            _ => self.value_and_pattern(depth).into(),
        };
        for (side, constraints) in sides.iter_mut().zip(constraints) {
            if self.random.u8(..4) == 0 {
                let wire = self.name("w");
                constraints.push(format!("{wire} :=: {};", std::mem::replace(side, wire.clone())));
            }
        }
        sides
    }

    /// Two queries with one or two head terms each.
    pub fn queries(&mut self) -> [String; 2] {
        let mut constraints = [Vec::new(), Vec::new()];
        let mut heads = self.terms(3, &mut constraints);
        if self.random.u8(..3) == 0 {
            let (wire, side) = (self.name("w"), self.random.usize(..2));
            heads[side] = format!("{} * {wire}, {wire} * 1", heads[side]);
            heads[1 - side] = format!("{} # {}", heads[1 - side], self.data(1));
        }
        [0, 1].map(|side| format!("({}) {{ {} }}", heads[side], constraints[side].join(" ")))
    }
}
