//! A compiled script, and the engines that run it.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock, Mutex, RwLock};

use rhai::packages::{Package, StandardPackage};
use rhai::{AST, Dynamic, Engine, FnPtr, ImmutableString, Module, OptimizationLevel, Token};

use crate::engine::Registry;
use crate::error::Result;
use crate::expression::traps;
use crate::limits;
use crate::script::diagnostics::line_warnings::LineWarnings;
use crate::script::diagnostics::program::Program;
use crate::script::diagnostics::{code, diagnosis, mistakes, properties, python_idioms};
use crate::script::language::{arithmetic, elementwise, reductions, sorting};
use crate::sync::lock;

/// Registers the functions that closures may call.
pub type Binder = fn(&mut Engine, &Arc<Host>);

pub type Constants = Arc<RwLock<BTreeMap<ImmutableString, Dynamic>>>;

pub struct Host {
    bind: Binder,
    pub program: Arc<Program>,
    pub ast: AST,
    /// The variables that the script reassigns anywhere, not counting their `let`.
    pub assigned: Arc<[String]>,
    can_list_properties: bool,
    pub warnings: Arc<LineWarnings>,
    /// The constants that the script has declared so far.
    pub constants: Constants,
    registry: Mutex<Arc<Registry>>,
    /// A pool of engines for closures. Each engine serves one run at a time.
    pub idle: Mutex<Vec<Engine>>,
}

impl Host {
    /// Compiles the program, and returns the host and the script's tokens.
    pub fn compile(
        program: Arc<Program>,
        registry: Registry,
        warnings: Arc<LineWarnings>,
        bind: Binder,
    ) -> Result<(Arc<Self>, Vec<Token>)> {
        let (mut engine, tokens) = (language(), Arc::new(Mutex::new(Vec::new())));
        let seen = tokens.clone();
        #[expect(deprecated, reason = "Rhai marks this hook as volatile; it is not going away")]
        engine.on_parse_token(move |token, position, _| {
            lock(&seen).push((token.clone(), position.line().unwrap_or(0)));
            token
        });
        let ast = engine.compile(&program.code).map_err(|error| diagnosis::syntax(&error, &program.code))?;
        let (tokens, lines): (Vec<Token>, Vec<usize>) = std::mem::take(&mut *lock(&tokens)).into_iter().unzip();
        for (line, trap) in traps::find(&tokens, &lines) {
            warnings.give(Some(line), trap, || trap.to_owned());
        }
        for at in python_idioms::floor_divisions(&program.code, &code::bare(&program.code)) {
            warnings
                .give(Some(code::place(&program.code, at).0), python_idioms::FLOOR, || python_idioms::FLOOR.to_owned());
        }
        let host = Self {
            bind,
            program,
            assigned: assigned_names(&tokens),
            can_list_properties: properties::can_list(&tokens),
            warnings,
            ast,
            constants: Constants::default(),
            registry: Mutex::new(Arc::new(registry)),
            idle: Mutex::default(),
        };
        Ok((Arc::new(host), tokens))
    }

    pub fn registry(&self) -> Arc<Registry> {
        lock(&self.registry).clone()
    }

    pub fn set_registry(&self, registry: Registry) {
        *lock(&self.registry) = Arc::new(registry);
    }

    /// Makes the main engine store its constants in `self.constants`, from where closures copy them.
    pub fn share_constants(&self, engine: &mut Engine) {
        let constants = self.constants.clone();
        #[expect(deprecated, reason = "Rhai marks this hook as volatile; it is not going away")]
        engine.on_def_var(move |_, _, mut context| {
            context.global_runtime_state_mut().constants.get_or_insert_with(|| constants.clone());
            Ok(true)
        });
    }

    /// The constants that a function may read as `global::NAME`, directly or through the functions that it calls.
    pub fn constants_of(&self, function: &FnPtr) -> BTreeMap<ImmutableString, Dynamic> {
        let mut constants = self.constants.read().map(|all| all.clone()).unwrap_or_default();
        if constants.is_empty() || !self.program.code.contains("global") {
            return BTreeMap::new();
        }
        // Rhai's AST walker skips some expressions, but a body's `Debug` output includes every name that it uses.
        let (mut code, mut unread) =
            (names_within(&function.clone().into(), 0), self.ast.iter_fn_def().collect::<Vec<_>>());
        while let Some(called) = unread.iter().position(|definition| code.contains(definition.name.as_str())) {
            code.push_str(&format!("{:?}", unread.swap_remove(called).body));
        }
        constants.retain(|name, _| code.contains(&format!("global::{name}")));
        constants
    }

    /// An engine with everything that is safe to call during a run.
    pub fn engine(self: &Arc<Self>) -> Engine {
        let mut engine = language();
        let (out, err) = (self.warnings.console.clone(), self.warnings.console.clone());
        engine
            .on_print(move |text| out.print(text))
            .on_debug(move |text, _, position| err.debug(&format!("{position}: {text}")));
        mistakes::bind(&mut engine, &self.warnings);
        if self.can_list_properties {
            properties::list_when_missing(&mut engine);
        }
        (self.bind)(&mut engine, self);
        engine
    }
}

/// The names of all functions in a value, including those that its closures capture.
fn names_within(value: &Dynamic, depth: usize) -> String {
    let inner = |item: &Dynamic| names_within(&item.flatten_clone(), depth + 1);
    if depth > limits::NESTING {
        String::new()
    } else if let Some(function) = value.read_lock::<FnPtr>() {
        function.iter_curry().map(inner).chain([format!("{} ", function.fn_name())]).collect()
    } else if let Ok(items) = value.as_array_ref() {
        items.iter().map(inner).collect()
    } else {
        value.as_map_ref().map_or(String::new(), |entries| entries.values().map(inner).collect())
    }
}

fn assigned_names(tokens: &[Token]) -> Arc<[String]> {
    let name = |window: &[Token]| match window {
        [Token::Let | Token::Const | Token::Period, ..] => None,
        [_, Token::Identifier(name), Token::Equals] => Some(name.to_string()),
        _ => None,
    };
    tokens.windows(3).filter_map(name).collect()
}

/// A Rhai engine with our language fixes, and with the same limits in debug and release builds.
fn language() -> Engine {
    static STANDARD: LazyLock<Arc<Module>> = LazyLock::new(|| StandardPackage::new().as_shared_module());
    let mut engine = Engine::new_raw();
    engine
        .register_global_module(STANDARD.clone())
        .set_optimization_level(OptimizationLevel::None)
        .set_fail_on_invalid_map_property(true)
        .set_max_expr_depths(limits::NESTING, limits::NESTING)
        .set_max_call_levels(limits::CALL_DEPTH)
        .set_max_array_size(limits::ITEMS)
        .set_max_map_size(limits::ITEMS)
        .set_max_string_size(limits::STRING_BYTES)
        // The journal must hash all code that a result depends on. `Program` has already inlined the imports.
        .disable_symbol("eval")
        .disable_symbol("import");
    if cfg!(feature = "python") {
        engine.on_progress(|_| crate::stop::is_requested().then_some(Dynamic::UNIT));
    }
    arithmetic::bind(&mut engine);
    elementwise::bind(&mut engine);
    reductions::bind(&mut engine);
    sorting::bind(&mut engine);
    engine
}
