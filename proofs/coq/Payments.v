(** Proposition 2.1: with the payment formula, a monotone rule is EPIC-IR. *)

From Coq Require Import Rbase RiemannInt Lra FunctionalExtensionality.
Require Import Statements Sums Valuations Integral.
Local Open Scope R_scope.

Section Area.
  Variables (f : R -> R) (Hf : nondecreasing_from 0 f).
  Local Notation area b := (the (is_integral f 0 b)).

  Lemma integrable a b : 0 <= a <= b -> Riemann_integrable f a b.
  Proof. intros H. apply nondecreasing_integrable; [lra | intros t t' ?; apply Hf; lra]. Qed.

  Lemma area_spec b : 0 <= b -> is_integral f 0 b (area b).
  Proof.
    intros Hb. apply the_spec. assert (I : Riemann_integrable f 0 b) by (apply integrable; lra).
    now exists (RiemannInt I), I.
  Qed.

  Lemma area_0 : area 0 = 0.
  Proof. destruct (area_spec 0) as [I <-]; [lra | apply RiemannInt_P9]. Qed.

  Lemma area_between a b : 0 <= a <= b -> f a * (b - a) <= area b - area a <= f b * (b - a).
  Proof.
    intros H. destruct (area_spec a ltac:(lra)) as [Ia <-], (area_spec b ltac:(lra)) as [Ib <-].
    rewrite <- (RiemannInt_P26 Ia (integrable a b H) Ib).
    enough (f a * (b - a) <= RiemannInt (integrable a b H) <= f b * (b - a)) by lra.
    apply RiemannInt_const_bound; [lra|]. intros t Ht. split; apply Hf; lra.
  Qed.
End Area.

Theorem proposition_2_1 : proposition_2_1_statement.
Proof.
  intros M V x HV Hx.
  assert (Hmono : forall s v i, instance M V s v -> (i < size M)%nat ->
                    nondecreasing_from 0 (x s v i)) by (intros s v i H Hi t t' ?; now apply Hx).
  assert (Hpos : forall s v i, instance M V s v -> (i < size M)%nat -> 0 <= v i s).
  { intros s v i [Hs Hv] Hi. apply (value_nonneg M); auto. }
  split; intros s v i H Hi; specialize (Hmono s v i H Hi); pose proof (Hpos s v i H Hi) as Hv.
  - eexists. now apply area_spec.
  - destruct (Hx s v i H Hi) as [Hown Hrange]. unfold payment, allocation.
    pose proof (area_between _ Hmono 0 (v i s) ltac:(lra)) as Harea.
    rewrite area_0 in Harea by easy.
    specialize (Hrange 0 0 ltac:(lra)). split; [lra|]. split; [nra|].
    intros a u Ha Hu. rewrite Hown by easy.
    specialize (Hpos _ _ i (instance_update M V s v i a u H Hi Ha Hu) Hi).
    set (lie := update v i u i (update s i a)) in *. destruct (Rle_dec lie (v i s)).
    + pose proof (area_between _ Hmono lie (v i s)). lra.
    + pose proof (area_between _ Hmono (v i s) lie). lra.
Qed.

(** Both mechanisms have this form: bidder [i] gets [g w_i i], which grows with her own weight. *)
Lemma weighted_rule_truthful M (g : (nat -> R) -> nat -> R) :
  (forall w w' i, (i < size M)%nat -> w i <= w' i -> (forall j, j <> i -> w' j <= w j) ->
     0 <= g w i <= g w' i) ->
  truthful M monotone (fun s v i t => g (weights s v i t) i).
Proof.
  intros Hg. apply proposition_2_1; [easy|]. intros s v i _ Hi. split.
  - intros a u _ _. extensionality t. now rewrite weights_ignore_report.
  - intros t t' Ht. apply Hg; [easy | now rewrite !weights_own |].
    intros j Hj. rewrite !weights_other by easy. lra.
Qed.
