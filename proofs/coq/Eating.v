(** The eating mechanism: Theorem 3.1, and its improvement by a smaller normaliser. *)

From Coq Require Import Rbase Lra.
Require Import Statements Sums Valuations Payments Eat TotalShare.
Local Open Scope R_scope.

Lemma eating_truthful M c : 0 < c -> truthful M monotone (eating M c).
Proof.
  intros Hc%Rinv_0_lt_compat. apply (weighted_rule_truthful M (fun w i => eat (size M) w i / c)).
  intros w w' i Hi Hown Hothers. pose proof (eat_nonneg (size M) w i).
  assert (eat (size M) w i <= eat (size M) w' i) by (apply eating_monotone; auto). nra.
Qed.

Theorem eating_welfare_factor : eating_welfare_factor_statement.
Proof.
  intros M s v i H Hi.
  assert (Hpos : forall j, (j < size M)%nat -> 0 <= v j s).
  { intros j Hj. apply (value_nonneg M); now apply H. }
  eapply Rle_trans; [apply (eat_welfare (size M) (fun j => v j s) i Hi Hpos)|].
  apply sum_le. intros j Hj. apply Rmult_le_compat_r; [auto|].
  unfold allocation, eating, Rdiv. rewrite Rinv_1, Rmult_1_r.
  apply eating_monotone; [easy | rewrite weights_own; lra | eauto using weights_le_values].
Qed.

Lemma normalise M c s v i : allocation (eating M c) s v i = / c * allocation (eating M 1) s v i.
Proof. unfold allocation, eating, Rdiv. rewrite Rinv_1. ring. Qed.

Lemma eating_ratio M c r : 0 < c <= 8006 / 10000 * r ->
  single_item_ratio M monotone (allocation (eating M c)) r.
Proof.
  intros Hc s v i H Hi. pose proof (eating_welfare_factor M s v i H Hi) as W.
  assert (0 <= v i s) by (apply (value_nonneg M); now apply H).
  replace (welfare M (allocation (eating M 1)) s v)
    with (c * welfare M (allocation (eating M c)) s v) in W.
  - apply Rmult_le_reg_l with c; [lra|]. apply (Rmult_le_compat_l r) in W; [nra | lra].
  - unfold welfare. rewrite <- sum_scale. apply sum_ext. intros. rewrite normalise. field. lra.
Qed.

Lemma eating_feasible M c : 63 / 20 <= c -> single_item_feasible M sos (allocation (eating M c)).
Proof.
  intros Hc s v H. assert (0 < / c) by (apply Rinv_0_lt_compat; lra). split.
  - intros i _. apply Rmult_le_pos; [apply eat_nonneg | lra].
  - erewrite sum_ext by (intros; apply normalise). rewrite sum_scale.
    apply Rmult_le_reg_l with c; [lra|]. rewrite <- Rmult_assoc, Rinv_r by lra.
    pose proof (eating_total_share M s v (instance_weaken M _ _ s v (lemma_2_1 M) H)). lra.
Qed.

Lemma guarantee c r : 63 / 20 <= c <= 8006 / 10000 * r -> eating_guarantee c r.
Proof.
  intros H M. split; [apply eating_truthful; lra|]. split; [now apply eating_feasible|].
  intros s v i Hsos. apply eating_ratio; [lra|]. revert Hsos. apply instance_weaken.
  now intros u [].
Qed.

Theorem lemma_3_2 : lemma_3_2_statement.
Proof. intros M. apply eating_truthful. lra. Qed.

Theorem lemma_3_3 : lemma_3_3_statement.
Proof. intros M. apply eating_ratio. lra. Qed.

Theorem lemma_3_4 : lemma_3_4_statement.
Proof. intros M. apply eating_feasible. lra. Qed.

Theorem theorem_3_1 : theorem_3_1_statement.
Proof. apply guarantee. lra. Qed.

Theorem eating_ratio_4 : eating_ratio_4_statement.
Proof. apply guarantee. lra. Qed.

Theorem eating_ratio_3_935 : eating_ratio_3_935_statement.
Proof. apply guarantee. lra. Qed.
