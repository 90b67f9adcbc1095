// A forward-looking Phillips curve alone; the bank sets the output gap.

var
    pi       $\pi$                (long_name='inflation, percent a year')
    x        $x$                  (long_name='output gap, percent')
    z_pi     $z^{\pi}$            (long_name='cost push, percent a year');

varexo
    e_pi     $\varepsilon^{\pi}$  (long_name='cost-push shock');

parameters
    beta     $\beta$              (long_name='discount factor')
    kappa    $\kappa$             (long_name='slope of the Phillips curve')
    lambda_x $\lambda_{x}$        (long_name='the output gap')
    rho_pi   $\rho_{\pi}$         (long_name='persistence of the cost push')
    sd_pi    $\sigma_{\pi}$       (long_name='size of the cost-push shock');

beta = 0.99;
kappa = 0.1275;
lambda_x = 0.02125;
rho_pi = 0.8;
sd_pi = 1;

model(linear);
[name='Phillips curve']
pi = beta*pi(+1) + kappa*x + z_pi;
z_pi = rho_pi*z_pi(-1) + sd_pi*e_pi;
end;

shocks;
var e_pi = 1;
end;

planner_objective pi^2 + lambda_x*x^2;
ramsey_model(instruments=(x), planner_discount=beta);

varobs pi x;

// One shock cannot give two observables a density, so fit the VAR with free residuals.
// ramsey-est: likelihood = var

// The next line makes the bounds below limit the search alone, so that intervals may pass them.
// ramsey-est: bounds = search
// name, start, lower bound, upper bound, prior, mean, standard deviation[, support]
estimated_params;
kappa,    0.1275,  1e-6, 2, gamma_pdf, 0.1, 0.09;
lambda_x, 0.02125, 0, 1000, gamma_pdf, 0.5, 0.45;
rho_pi,   0.8,     -0.999, 0.999, beta_pdf, 0.3, 0.4, -1, 1;
sd_pi,    1,       1e-3, 10, gamma_pdf, 0.6, 0.4;
end;
