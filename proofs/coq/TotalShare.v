(** For self-bounding valuations the shares sum to at most 63/20. This is not the paper's argument;
    proofs/beyond/README.md gives it in prose. *)

From Coq Require Import PeanoNat Rbase Rbasic_fun Rpower Lra Lia List Classical.
Require Import Statements Sums Valuations Logarithms Eat.
Local Open Scope R_scope.

(** The delay of a bidder whose weight shrinks to the fraction [r], capped at 2. *)
Definition delay (r : R) : R := if Rlt_dec 0 r then Rmin 2 (- ln r) else 2.

Lemma delay_cases r : r <= 1 ->
  0 <= delay r <= 2 /\ (0 < r -> delay r <= - ln r) /\ (delay r = 2 \/ 0 < r /\ delay r = - ln r).
Proof.
  intros Hr. generalize (ln_mono r 1). rewrite ln_1. unfold delay, Rmin.
  destruct Rlt_dec; [destruct Rle_dec|]; lra.
Qed.

(** Either no fraction is below 0.17, or one is and the others are above 0.83. *)
Lemma total_delay n r : (forall i, (i < n)%nat -> 0 <= r i <= 1) ->
  sum n (fun i => 1 - r i) <= 1 -> sum n (fun i => delay (r i)) <= 43 / 20.
Proof.
  intros Hr Hsum. destruct (classic (exists i, (i < n)%nat /\ r i < 17 / 100))
    as [(i & Hi & Hlow)|Hnone].
  - assert (sum n (fun j => delay (r j)) - delay (r i)
            <= sum n (fun j => 11 / 10 * (1 - r j)) - 11 / 10 * (1 - r i)) as H.
    { apply (sum_le_except n (fun j => delay (r j)) (fun j => 11 / 10 * (1 - r j)) i Hi).
      intros j Hj Hne.
      assert (sum_over (i :: j :: nil) (fun k => 1 - r k) <= sum n (fun k => 1 - r k)) as Hpair.
      { apply sum_subset; [repeat constructor; simpl; intuition lia | simpl; intuition lia |].
        intros k ?%Hr. lra. }
      simpl in Hpair. generalize (Hr j Hj) (delay_cases (r j)) (ln_near_1 (r j)). lra. }
    rewrite sum_scale in H. generalize (Hr i Hi) (delay_cases (r i)) (ln_small (r i)). lra.
  - apply Rle_trans with (sum n (fun i => 43 / 20 * (1 - r i))); [|rewrite sum_scale; lra].
    apply sum_le. intros i Hi. assert (~ r i < 17 / 100) by eauto.
    generalize (Hr i Hi) (delay_cases (r i)) (ln_middle (r i)). lra.
Qed.

Section Shares.
  (** [w i] holds the weights of bidder [i]'s process, so [w j j] is the value of [j]. *)
  Variables (n : nat) (w : nat -> nat -> R).
  Hypothesis shadows : forall i j, (i < n)%nat -> (j < n)%nat -> 0 <= w i j <= w j j.
  Hypothesis bounding : forall j, (j < n)%nat -> sum n (fun i => w j j - w i j) <= w j j.

  Let y i := eat n (w i) i.
  Let eaters := filter (fun i => if Rlt_dec 0 (y i) then true else false) (seq 0 n).

  Lemma eater i : In i eaters -> (i < n)%nat /\ 0 < y i /\ 0 < w i i.
  Proof.
    intros [Hi%in_range H]%filter_In. destruct Rlt_dec; [|easy]. eauto using eat_weight.
  Qed.

  Lemma fraction i j : (i < n)%nat -> In j eaters -> 0 <= w i j / w j j <= 1.
  Proof.
    intros Hi (Hj & _ & Hw)%eater. generalize (shadows i j Hi Hj).
    assert (w i j / w j j * w j j = w i j) by (field; lra). nra.
  Qed.

  Lemma over_eaters f : (forall i, (i < n)%nat -> 0 <= f i) -> sum_over eaters f <= sum n f.
  Proof. apply sum_subset; [apply NoDup_filter, seq_NoDup | apply eater]. Qed.

  (** What [j] eats in the process of [i], plus her delay there. *)
  Let cover i j := eat n (w i) j + delay (w i j / w j j).

  Lemma pair_bound i j : In i eaters -> In j eaters -> y i + y j <= cover i j + cover j i.
  Proof.
    intros Ei Ej. destruct (eater i Ei) as (Hi & Hyi & Hwi), (eater j Ej) as (Hj & Hyj & Hwj).
    pose proof (eat_le_1 n (w i) i Hi). pose proof (eat_le_1 n (w j) j Hj).
    pose proof (eat_nonneg n (w i) j). pose proof (eat_nonneg n (w j) i). unfold cover, y in *.
    destruct (delay_cases _ (proj2 (fraction i j Hi Ej))) as (? & _ & [? | [Pij Dij]]),
             (delay_cases _ (proj2 (fraction j i Hj Ei))) as (? & _ & [? | [Pji Dji]]); try lra.
    assert (Hsign : forall a b, 0 < b -> 0 < a / b -> 0 < a).
    { intros a b ? ?. replace a with (a / b * b) by (field; lra). now apply Rmult_lt_0_compat. }
    apply Hsign in Pij, Pji; trivial. rewrite Dij, Dji, !ln_div by easy.
    pose proof (eat_lead n (w i) i j Hyi Pij). pose proof (eat_lead n (w j) j i Hyj Pji). lra.
  Qed.

  Lemma total_cover :
    sum_over eaters (fun i => sum_over eaters (cover i)) <= INR (length eaters) * (63 / 20).
  Proof.
    unfold cover. erewrite sum_over_ext by (intros; apply sum_over_plus). rewrite sum_over_plus.
    replace (_ * (63 / 20)) with (INR (length eaters) * 1 + INR (length eaters) * (43 / 20)) by lra.
    rewrite <- !sum_over_const. apply Rplus_le_compat.
    - apply sum_over_le. intros i (Hi & _ & Hw)%eater. rewrite <- (eat_total n (w i) i Hi Hw).
      apply over_eaters. auto using eat_nonneg.
    - rewrite sum_over_swap. apply sum_over_le. intros j Ej. destruct (eater j Ej) as (Hj & _ & Hw).
      eapply Rle_trans; [apply over_eaters; intros; now apply delay_cases, fraction|].
      apply total_delay; [auto using fraction|].
      apply Rmult_le_reg_l with (w j j); [easy|]. rewrite <- sum_scale, Rmult_1_r.
      erewrite sum_ext; [now apply bounding | intros; simpl; field; lra].
  Qed.

  Lemma total_share : sum n y <= 63 / 20.
  Proof.
    replace (sum n y) with (sum_over eaters y).
    2: { unfold eaters. rewrite sum_over_filter. apply sum_over_ext. intros i _.
         generalize (eat_nonneg n (w i) i). fold (y i). destruct Rlt_dec; lra. }
    assert (sum_over eaters (fun i => sum_over eaters (fun j => y i + y j))
            <= sum_over eaters (fun i => sum_over eaters (fun j => cover i j + cover j i))) as H.
    { auto using sum_over_le, pair_bound. }
    assert (Hsym : forall f, sum_over eaters (fun i => sum_over eaters (fun j => f i j + f j i))
                             = 2 * sum_over eaters (fun i => sum_over eaters (f i))).
    { intros f. erewrite sum_over_ext by (intros; apply sum_over_plus).
      rewrite sum_over_plus, <- (sum_over_swap _ _ f). lra. }
    rewrite (Hsym cover), (Hsym (fun i _ => y i)), sum_over_swap, sum_over_const in H.
    pose proof total_cover as C. destruct eaters as [|i rest]; [simpl; lra|].
    apply Rmult_le_reg_l with (INR (length (i :: rest))); [apply lt_0_INR; simpl; lia|].
    change (fun i => y i) with y in H. lra.
  Qed.
End Shares.

Theorem eating_total_share : eating_total_share_statement.
Proof.
  intros M s v [Hs Hv]. set (w i := weights s v i (v i s)).
  assert (Hshadow : forall i j, (i < size M)%nat -> (j < size M)%nat ->
                      0 <= v j (update s i 0) <= w i j /\ w i j <= v j s).
  { intros i j Hi Hj. pose proof (shadow_bounds M (v j) s i (proj1 (Hv j Hj)) Hs Hi). unfold w.
    destruct (Nat.eq_dec j i)
      as [->|]; [rewrite weights_own | rewrite weights_other by easy]; lra. }
  assert (Hown : forall j, w j j = v j s) by (intros; apply weights_own).
  rewrite (sum_ext _ _ (fun i => eat (size M) (w i) i))
    by (intros; unfold allocation, eating, w; lra).
  apply total_share.
  - intros i j Hi Hj. rewrite Hown. generalize (Hshadow i j Hi Hj). lra.
  - intros j Hj. rewrite Hown. eapply Rle_trans; [|now apply (Hv j Hj)].
    apply sum_le. intros i Hi. generalize (Hshadow i j Hi Hj). lra.
Qed.
