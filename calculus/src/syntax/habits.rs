//! What people bring from other languages, and what Quaq has in its place.

use super::parser::Parser;
use crate::lexer::Token;

pub const NO_SEND: &str = "there is no send and no receive: `q[1];` offers a value at `q`, and `q[x^];` takes one";
pub const NO_RESULT: &str = "a schedule gives no value; declare it with `fn`, or pass it a queue for its answer";
pub const COUNT: &str = "write `x += 1;` or `x -= 1;`, for a variable that starts as `var x = 0;`";
pub const CHANGE: &str = "values never change, so make a new one: `m = put(m, \"key\", v);` or `xs = add(xs, v);`";
pub const LET: &str =
    "write `let a = 1;`, or `var a = 1;` for one that changes: a variable has no type, and starts with a value";
pub const MATCH: &str = "write `match v { case 1: … case _: … }`";
pub const LIST: &str = "a list is written `list(a, b)` or `list(e for x in c)`, and `[T]` is the value of the term `T`";
pub const ONLY_ARGUMENT: &str =
    "a comprehension is a call's only argument, so write `list(e for x in c)` beside others";
const JOIN: &str = "`a ++ b` joins two values into one text, and `tuple(a, b)` is a tuple";
const WHERE: &str = "a pattern's condition follows `where`: `q[x^ where x > 1];`, or `case x^ where x > 1:`";
const IF: &str = "write `if c { a } else { b }`";
const TRY: &str = "write `try { … } catch problem { … }`, and `fail \"why\";` for a fault of your own";

/// For a name that is not defined.
pub fn of_word(word: &str) -> Option<&'static str> {
    Some(match word {
        "until" | "do" | "repeat" | "foreach" | "while" => {
            "write `while c { … }`, `for x in xs { … }`, `for i in 0..n { … }` or `loop { … }`"
        }
        "elif" | "elsif" | "elseif" => "write `else if`",
        "default" | "otherwise" | "timeout" => {
            "a `select` may end with `after 0:` or `after 100:`, and a `match` with `case _:`"
        }
        "switch" => MATCH,
        "fn" | "func" | "function" | "def" | "lambda" => {
            "write `fn name(a, b) { … }` at the top level of the file; functions are no values"
        }
        "proc" | "proctype" => "write `schedule Name(a, b) { … }`; a file's own statements are its main process",
        "var" | "val" | "mut" | "int" | "string" | "auto" => LET,
        "try" | "catch" | "except" | "finally" | "throw" | "raise" => TRY,
        "return" | "fail" | "show" => "one value follows this word, which may be `tuple(a, b)` or a map",
        "where" => WHERE,
        "del" | "delete" => "write `m = remove(m, key);`",
        "pass" => "an empty block is `{ }`",
        "chan" | "channel" | "make" => "`queue q;` declares a public queue, and `new (q) { … }` makes a private one",
        "go" | "async" | "thread" | "fork" | "par" => {
            "`spawn { … }` starts a process in the background, and `parallel { … }` runs each of its statements"
        }
        "send" | "receive" | "recv" => NO_SEND,
        "await" => "a function that waits is called like any other, and `q[x^];` waits for a value",
        "console" | "fmt" | "println" | "printf" | "echo" | "puts" => "write `print \"n is \" ++ n;`",
        "sleep" | "delay" => "to wait, write `select { after seconds(1): … }`",
        "and" | "or" | "not" => "write `&&` for \"and\", `||` for \"or\", and `!` for \"not\"",
        "is" => "write `==`, also for `null`",
        "True" | "False" | "TRUE" | "FALSE" => "write `true` or `false`",
        "nil" | "None" | "undefined" | "NULL" | "Null" => "write `null`",
        "JSON" => "write `json(v)` and `from_json(s)`",
        "Math" | "math" | "Object" => "functions stand alone: `abs(n)`, `round(n, 2)`, `max(a, b)`, `keys(m)`",
        "shown" => "no process can read what others show",
        _ => return None,
    })
}

/// For a function or method that does not exist.
pub fn of_function(name: &str) -> Option<&'static str> {
    Some(match name {
        "append" | "push" | "extend" | "concat" | "insert" | "update" => {
            "values never change, so make a new one: `xs = add(xs, x);`, `xs = merge(xs, ys);` or `m = put(m, k, v);`"
        }
        "pop" | "shift" | "substring" | "substr" => "write `slice(c, from, to)`, and `xs[i]` for an item",
        "delete" | "discard" => "write `c = remove(c, x);`",
        "length" | "size" | "count" => "write `len(c)`",
        "includes" | "contains" | "hasOwnProperty" | "indexOf" => "write `has(c, x)`",
        "map" | "filter" | "forEach" | "reduce" => "write `list(e for x in c if g)`, or `for x in c { … }`",
        "items" | "entries" | "enumerate" | "zip" => "write `for k in m { … m[k] … }`, or `for i in 0..len(xs) { … }`",
        "range" => "write `a..b` after `in`",
        "str" | "String" | "toString" | "repr" => "write `text(v)`",
        "int" | "float" | "Number" | "parseInt" | "parseFloat" => "write `num(v)`",
        "toFixed" => "write `fixed(n, places)`",
        "floor" => "write `div(n, 1)`",
        "sorted" => "write `sort(c)`",
        "reversed" => "write `reverse(xs)`",
        "strip" => "write `trim(s)`",
        "toUpperCase" | "toLowerCase" => "write `upper(s)` or `lower(s)`",
        "startswith" | "startsWith" | "endswith" | "endsWith" => "write `starts_with(s, t)` or `ends_with(s, t)`",
        "type" | "typeof" | "isinstance" => "write `kind(v)`",
        "dict" => "a map is written `{id: 7}`, and the empty one `{}`",
        "loads" | "parse" | "dumps" | "stringify" => "write `from_json(s)` or `json(v)`",
        _ => return None,
    })
}

/// For a built-in function that has been given too few or too many arguments.
pub fn of_arity(name: &str) -> Option<&'static str> {
    Some(match name {
        "get" => "write `get(m, key, default)`, or `m[key]` if the key must be there",
        "round" | "fixed" => "the second argument is the number of places, which may be 0",
        "sum" | "all" | "any" | "min" | "max" => "give it one collection, such as `list(a, b, c)`",
        "split" | "join" => "the second argument is the separator",
        _ => return None,
    })
}

impl Parser<'_, '_> {
    /// For a token that cannot stand here. `wanted` is what could.
    pub fn habit(&self, wanted: &str) -> Option<&'static str> {
        let (found, ends_expression) = (self.spelling(), matches!(wanted, "`;`" | "`)`" | "`{`" | "`,` or `)`"));
        Some(match self.next.token {
            Token::Stray if found.starts_with(['\'', '`', '“', '”', '‘', '’']) => {
                "a string stands in straight double quotes: \"…\""
            }
            Token::Stray if found == "&" => "write `&&` for \"and\"",
            Token::Assign if wanted == "an expression" => {
                "`==` and `!=` compare, and `+=` and `-=` are the only short forms"
            }
            Token::Assign if wanted != "`;`" => "`==` compares, `:=:` joins two terms, and `let` makes a variable",
            Token::Assign | Token::AddAssign | Token::SubtractAssign => CHANGE,
            Token::Less if self.second() == Token::Minus => NO_SEND,
            Token::Call if wanted == "an expression" => NO_RESULT,
            Token::Semicolon | Token::CloseParen if wanted == "an expression" && self.before().ends_with("++") => COUNT,
            Token::If if wanted == "`:`" => WHERE,
            Token::Range => "a range stands only after `in`, as in `list(i for i in 0..5)`",
            Token::Comma if wanted == "`}`" => "each entry of a map has a key and a value: `{id: id, n: 2}`",
            Token::Question | Token::If if ends_expression => IF,
            Token::Colon if wanted == "`{`" => "a block stands in braces",
            Token::In if ends_expression => "`has(c, x)` asks whether `x` is in `c`",
            Token::For if ends_expression => ONLY_ARGUMENT,
            Token::Comma if ends_expression => JOIN,
            Token::Name => return of_word(found),
            _ => return None,
        })
    }
}
